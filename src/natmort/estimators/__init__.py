"""The estimators of M: ``table()`` lists them, and ``register`` adds your own."""

from natmort.estimators.catalogue import register, table

__all__ = ["register", "table"]
