"""Natural mortality of fish at length and age, with honest uncertainty.

Names are imported on first use, so that only the steps which sample load PyMC.
"""

import lazy_loader

from natmort import errors as errors
from natmort._version import __version__ as __version__

# Each module's public names. The stub beside this file, which editors read, is made from these.
PUBLIC = {
    "workflows.examples": ["example"],
    "tables.reader": ["read"],
    "growth.simulation": ["simulate"],
    "growth.fitting": ["growth_model", "fit_growth"],
    "growth.prediction": ["predict_length"],
    "population.simulation": ["simulate_population"],
    "population.sampling": ["survey"],
    "copula.fitting": ["fit_copula"],
    "traits.maturity": ["fit_maturity"],
    "traits.length_weight": ["fit_length_weight"],
    "traits.asymptote": ["fit_asymptote"],
    "traits.published": ["published"],
    "mortality.datasets": ["m_at_length", "m_at_age", "scale"],
    "mortality.estimating": ["estimate"],
    "mortality.combining": ["combine"],
    "mortality.survival": ["survivorship"],
    "mortality.scoring.trial": ["score_estimators"],
    "calibration.fitting": ["calibrate"],
    "results.summary": ["summary"],
    "results.draws_table": ["draws_table"],
    "results.storage": ["load"],
    "workflows.saving": ["save"],
    "workflows.running": ["run"],
    "workflows.recommending": ["recommend"],
    "workflows.comparison": ["compare"],
}
MODULES = ["plots", "export", "estimators"]
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, MODULES, PUBLIC)
