"""natmort in the browser. It needs the extra ``app``, and holds no statistics of its own.

Start at ``analysis.py``, which holds one stock's form and decides what work follows from it.

- The form: ``fields`` makes a field of each option, from ``controls`` and ``labels``. ``form``
  holds the entries, ``uploads`` the files, and ``problems`` says what is wrong with them.
- The work: ``steps`` calls natmort, ``opening`` loads a saved result, and ``saving`` packs one. It
  is done on the threads of ``work``.
- The screen: ``layout`` says which fields a page has, ``choices`` what their lists offer,
  ``views`` what stands beside them, and ``status`` what is above. ``screen`` puts those into
  ``templates/``.
- The visit: ``visit`` has one analysis, until a ``proposal`` replaces it. ``visits`` keeps it
  between page loads, and ``server`` joins it to a page. ``serving`` puts all behind the ``guard``.
"""

from natmort.app.serving import create_app

__all__ = ["create_app"]
