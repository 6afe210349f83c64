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
    "tables.preview": ["preview"],
    "growth.fitting": ["growth_model", "fit_growth"],
    "growth.prediction": ["simulate", "predict_length"],
    "growth.loo": ["loo"],
    "population.simulation": ["simulate_population"],
    "population.sampling": ["survey"],
    "copula.fitting": ["fit_copula"],
    "traits.maturity": ["fit_maturity"],
    "traits.length_weight": ["fit_length_weight"],
    "traits.asymptote": ["fit_asymptote"],
    "tags.building": ["tags_model", "telemetry_model"],
    "workflows.tag_studies": ["fit_tags", "fit_telemetry"],
    "traits.published": ["published"],
    "mortality.steps": ["m_at_length", "m_at_age", "scale"],
    "mortality.combined": ["combine"],
    "mortality.survival": ["survivorship"],
    "population.scoring": ["score_estimators"],
    "calibration.fitting": ["calibrate"],
    "analysis.summary": ["summary", "draws_table"],
    "analysis.storage": ["load"],
    "workflows.saving": ["save"],
    "workflows.presets": ["run", "recommend", "estimate"],
    "workflows.comparison": ["compare"],
}
MODULES = ["plots", "export", "estimators"]
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, MODULES, PUBLIC)
