"""The pages, and the fields that each has: some in view, and the rest folded under headings."""

from typing import NamedTuple

from natmort.app.analysis import Analysis
from natmort.app.fields import FIELDS, PROGRAMS, RATES, STUDIES, Field


class Page(NamedTuple):
    """The pages of one step have the same fields, unless they are those of two studies."""

    step: str
    title: str


STEPS = {"data": "Data", "growth": "Growth", "tags": "Tags", "mortality": "Mortality"}
STEPS |= {"export": "Export", "save": "Save"}
PAGES = {
    "start": Page("start", "Start"),
    "data": Page("data", "Data"),
    "growth": Page("growth", "The fit"),
    "checks": Page("growth", "Checks and priors"),
    "tags": Page("tags", "Tag returns"),
    "telemetry": Page("tags", "Telemetry"),
    "mortality": Page("mortality", "Evidence"),
    "at-age": Page("mortality", "M at age"),
    "ages": Page("mortality", "The ages"),
    "estimators": Page("mortality", "Other estimators"),
    "export": Page("export", "Export"),
    "save": Page("save", "Save"),
}
_FOLDS = {
    "Reading": "More about reading",
    "Growth": "More about the curve",
    "Mortality": "Another estimator",
    "Recommended M": "More about the maximum age",
    "Typed values": "Published values",
    "The study": "More about the study",
    "Export": "More about the export",
    "": "How it counts in the answer",
}
_SELDOM_NEEDED = ("Combined prior", "Weights at age", "Sampling", "Copula")  # which come last
_WITH_NO_FIT = {"curve": "Typed values", "equivalent_k": "Typed values", "seed": "Sampling"}
_WITH_NO_FIT |= {"weight_unit": "Weights at age"}
_MOVED = {"tmax_rule": "Recommended M", "taxon": "Typed values"}
_MOVED |= {id: "Scaling" for id in FIELDS if id.startswith("scale_")}
_MOVED |= dict.fromkeys(["ages", "lengths", "yearly", "at"], "Where M is given")
_FITTED = ("value_k", "value_linf", "value_largest_fish", "value_t0", "value_l0")
_OF_AGED_FISH = "age_col age_unit length_col count_col id_col trust_ages plus_ages".split()


class Layout(NamedTuple):
    in_view: list[Field]
    folds: dict[str, list[Field]]

    def has(self, id: str) -> bool:
        return any(x.id == id for fields in (self.in_view, *self.folds.values()) for x in fields)


def lay_out(page: str, analysis: Analysis) -> Layout:
    """A field that is filled is always offered, since it counts."""
    form = analysis.form
    stage = page if page in STUDIES else PAGES[page].step
    stage = form.text("program") if stage == "export" else stage
    offered = {
        field.id: field
        for field in FIELDS.values()
        if _stage_shown_in(field, analysis).removesuffix(" use") == stage
        and form.applies(field)
        and (field.id in form.entries or _is_offered(field, analysis))
    }
    way_in = analysis.first if stage == "mortality" else []
    ids = dict.fromkeys([*way_in, *_usually_in_view(stage, analysis), *analysis.asked])
    in_view = [offered.pop(id) for id in ids if id in offered]
    if page == "export":
        in_view.insert(0, FIELDS["program"])
    if page == "data" and analysis.has("age"):
        in_view.append(FIELDS["exploitation"])

    folds: dict[str, list[Field]] = {}
    for field in sorted(offered.values(), key=lambda x: _heading(x, stage) in _SELDOM_NEEDED):
        heading = _heading(field, stage)
        folds.setdefault(_FOLDS.get(heading, heading), []).append(field)
    return Layout(in_view, folds)


def _heading(field: Field, stage: str) -> str:
    if field.id == "increments":
        return "Increments of tagged fish"
    moved = _MOVED | _WITH_NO_FIT if stage == "mortality" else {}
    return moved.get(field.id, field.heading)


def _stage_shown_in(field: Field, analysis: Analysis) -> str:
    """With no growth to fit, a few of its fields still count."""
    if not analysis.needs_fit and field.id in _WITH_NO_FIT:
        return "mortality"
    return "data" if field.id in ("by", "unlabelled") and not analysis.needs_fit else field.stage


def _is_offered(field: Field, analysis: Analysis) -> bool:
    form, preview = analysis.form, analysis.preview
    has_fish = "data" in form.entries
    if field.model_files:
        is_of_ss3 = field.setting == "model_data"
        return len(form.files(field.model_files)) > is_of_ss3
    if field.id in ("data", "increments"):
        return True
    if field.id == "species":
        species = preview and preview.species_col
        is_settled = species in [row[0] for row in form.rows("where") + form.rows("by")]
        return bool(species) and len(preview.columns[species]) > 1 and not is_settled
    if field.id == "sheet":
        return bool(preview) and len(preview.sheets) > 1
    if field.id == "exploitation":
        return has_fish and (analysis.fish is None or analysis.has("age"))
    if field.id == "length_unit" and analysis.fish is not None:
        return analysis.has("length") or analysis.needs_fit
    if field.id in _FITTED:
        return not analysis.fits_lengths_at_age
    if field.heading == "Weights at age" or (field.id == "weight_unit" and not analysis.needs_fit):
        return not (has_fish or analysis.needs_fit)
    if field.heading == "Copula":
        return analysis.needs_fit
    if field.stage == "data" or field.id in ("by", "unlabelled"):
        is_of_fish = field.id in _OF_AGED_FISH or field.stage != "data"
        return has_fish or (analysis.needs_fit and not is_of_fish)
    if field.stage == "growth":
        is_of_any_fit = field.heading == "Sampling" or field.setting == "priors"
        is_wanted = is_of_any_fit if analysis.needs_fit else field.id in _WITH_NO_FIT
        return analysis.fits_lengths_at_age or is_wanted
    if field.stage.endswith(" use"):
        return f"{field.stage.removesuffix(' use')}_data" in form.entries
    return True


def _usually_in_view(stage: str, analysis: Analysis) -> list[str]:
    form = analysis.form
    if stage == "data":
        files = ["data"] if "data" in form.entries else ["data", "increments"]
        is_mixed = any(problem.field == "species" for problem in analysis.problems())
        columns = [] if is_mixed else ["age_col", "age_unit", "length_col", "length_unit", "by"]
        return [*files, "sheet", "species", *["several_species"] * is_mixed, *columns]
    if stage == "growth":
        priors = [f"prior_{name}" for name in ("Linf", *RATES)]
        return ["curve", "by", "design", *priors] if analysis.fits_lengths_at_age else priors
    if stage == "mortality":
        growth = [] if analysis.needs_fit else ["value_k", "value_linf", "value_t0"]
        return ["exploitation", "tmax", *growth, "direct_m", "taxon"]
    names = "data reporting tag_survival shedding".split()
    if stage == "telemetry":
        names = "data searches_per_year corpses_found reporting detections recaptures".split()
    elif stage in PROGRAMS:
        names = ["files", "into", "m"]
        names += [] if form.files(f"{stage}_files") else ["ages"]
        names += ["caught_at"] if f"{stage}_caught_at" in form.entries else []
    return [f"{stage}_{name}" for name in names]


def page_with(id: str, analysis: Analysis, current: str) -> str:
    """The page that has a field: the current one, if it does."""
    return next((x for x in (current, *PAGES) if lay_out(x, analysis).has(id)), current)
