"""The estimators of M: ``table()`` lists them, and ``register`` adds your own."""

import lazy_loader

PUBLIC = {"catalogue": ["register", "table"]}
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submod_attrs=PUBLIC)
