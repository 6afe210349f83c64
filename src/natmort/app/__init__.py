"""natmort in the browser. It needs the extra ``app``, and holds no statistics of its own."""

from natmort.app.serving import create_app

__all__ = ["create_app"]
