"""Writing M and growth in the forms that assessment models read."""

import lazy_loader

PUBLIC = {"writer": ["TARGETS", "write"]}
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submod_attrs=PUBLIC)
