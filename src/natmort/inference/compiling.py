"""The options with which numba compiles every function of natmort's.

A function that leaves one of these options unset inherits it from whichever caller happens to
compile it first. PyTensor's callers turn ``fastmath`` on, which lets the compiler reorder
arithmetic, so that one formula gives different numbers in two places. Every option that numba
passes down in this way is therefore stated here.
"""

from typing import Any

from numba import njit

OPTIONS: dict[str, Any] = {
    "fastmath": False,
    "error_model": "numpy",  # dividing by zero gives inf, and raises nothing
    "forceinline": False,
    "_nrt": True,
}

# For a function that only other compiled functions call.
helper = njit(**OPTIONS, no_cpython_wrapper=True, no_cfunc_wrapper=True)
# For one that is copied into its caller, where a call would cost as much as its work.
inlined = njit(**OPTIONS, inline="always")
