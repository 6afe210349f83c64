"""A new analysis before it is accepted, and what it could keep of the last."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from natmort.app.fields import FIELDS, PROGRAMS, STUDIES, Field
from natmort.app.form import Form
from natmort.app.opening import Opened

_METHOD = """curve errors spread equivalent_k backend chains draws tune seed copula margins
    draws_from copula_draws estimator estimators combine weights method_error program""".split()
# When the fish were caught is asked for once, whichever program it is for.
TIMES_OF_CAPTURE = [
    x.id for x in FIELDS.values() if x.stage in PROGRAMS and x.setting == "caught_at"
]


@dataclass(frozen=True)
class Proposal:
    """An analysis that is to replace the present one, which may need the visitor's consent.

    ``replaces`` is the field whose file it does without, if it could be of the same stock.
    """

    name: str
    page: str
    form: Form = field(default_factory=Form)
    first: Sequence[str] = ()
    opened: Opened | None = None
    replaces: str | None = None

    def offers(self, form: Form) -> dict[str, list[str]]:
        """The entries of a form that it could keep: those of the method, and those of the stock."""
        if self.opened is not None:
            return {}
        method = [id for id in form.entries if id in _METHOD]
        others = without_file(form, self.replaces).entries if self.replaces else ()
        return {"method": method, "stock": [id for id in others if id not in method]}


def without_file(form: Form, file: str) -> Form:
    """The form less a file, and less whatever says how that file is read."""
    stage = FIELDS[file].stage

    def is_of_it(field: Field) -> bool:
        if field.model_files == file:
            return True
        if file == "weights_at_age":
            return field.id == "weight_unit"
        if stage in STUDIES and FIELDS[file].setting == "data":
            return field.stage == stage and (field.heading == "Reading" or field.is_upload)
        if file == "data" or (file == "increments" and "data" not in form.entries):
            is_of_sample = field.stage == "growth" and field.heading not in ("Growth", "Sampling")
            is_of_reading = field.stage == "data" and not field.is_upload
            return is_of_sample or is_of_reading or field.id in ("at", *TIMES_OF_CAPTURE)
        return False

    if file not in form.entries and file != "data":
        return form
    return form.only([id for id in form.entries if id != file and not is_of_it(FIELDS[id])])
