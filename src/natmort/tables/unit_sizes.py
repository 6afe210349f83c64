"""How large each unit is, in cm or years."""

CM_PER_UNIT = {"cm": 1.0, "mm": 0.1, "m": 100.0, "in": 2.54, "um": 1e-4, "dm": 10.0, "ft": 30.48}
UNITS_PER_YEAR = {
    "years": 1.0,
    "half-years": 2.0,
    "quarters": 4.0,
    "months": 12.0,
    "weeks": 365.25 / 7,
    "days": 365.25,
    "hours": 365.25 * 24,
}
SIZES = {"length": CM_PER_UNIT, "age": {unit: 1 / n for unit, n in UNITS_PER_YEAR.items()}}
