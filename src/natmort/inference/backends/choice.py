"""Choosing between the tape and PyTensor."""

from natmort.errors import InputError, note
from natmort.inference.backends.compiled import Compiled
from natmort.inference.backends.interface import Graph, Program
from natmort.inference.backends.tape import NotRecordable, Tape
from natmort.inference.options import BackendName


def program_for(graph: Graph, backend: BackendName, is_density: bool = False) -> Program:
    """A graph on the tape, if that is exact and allowed, or else in PyTensor.

    Only a log density is slow to compile, so only there does the tape step aside aloud.
    """
    if backend == "pytensor":
        return Compiled(graph)
    try:
        return Tape(graph.inputs, graph.outputs, graph.substitutes)
    except NotRecordable as refusal:
        reason = str(refusal)
    except (AttributeError, LookupError, NotImplementedError, RecursionError, TypeError) as fault:
        reason = f"The tape failed to record this model ({type(fault).__name__}: {fault})."
    if is_density and backend == "tape":
        raise InputError(f"{reason} Set `backend` to 'auto' or 'pytensor'.")
    if is_density:
        note(
            "tape-stepped-aside",
            f"{reason} PyTensor computes this model instead, which is as exact, and slower. To "
            "go straight there, set `backend` to 'pytensor'.",
        )
    return Compiled(graph)
