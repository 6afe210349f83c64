"""From draws of a life history to M.

``schedule.py`` computes M at age or length, adult M and scaling. ``level.py`` pools evidence, and
``recommended/evidence.py`` has the lines of it. ``building.py`` puts those together from the
options. ``steps.py`` has the public ``m_at_age``, ``m_at_length`` and ``scale``. The formulas
themselves are in ``natmort.estimators``.
"""
