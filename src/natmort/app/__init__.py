"""natmort in the browser. It needs the extra ``app``, and holds no statistics of its own.

Start at ``visit.py``, which holds one visitor's state and decides what work to do.

- The form: ``fields`` and ``labels`` make a field of each option. ``form`` holds the entries,
  ``uploads`` the files, and ``problems`` says what is wrong with them.
- The work: ``steps`` calls natmort and ``opening`` loads a saved result, on threads of ``work``.
- The page: ``page`` is its fixed HTML, which ``answer`` and ``views`` fill. ``server`` joins its
  controls to the visit, and ``outputs`` its views.
- ``serving`` puts it all behind the checks on each request.
"""

from natmort.app.serving import create_app

__all__ = ["create_app"]
