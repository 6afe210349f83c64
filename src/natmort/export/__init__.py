"""Writing M and growth in the forms that assessment models read."""

from natmort.export.writer import TARGETS, write

__all__ = ["TARGETS", "write"]
