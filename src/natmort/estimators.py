"""The estimators of M: ``table()`` lists them, and ``register`` adds your own."""

from natmort.mortality.catalogue import register, table

__all__ = ["register", "table"]
