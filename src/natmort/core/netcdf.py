"""NetCDF files that show when they are damaged, and that any NetCDF reader still opens.

A file has two checksums. The attribute ``natmort_checksum`` covers every value and attribute, and
survives being copied by another NetCDF program. A seal after the end of the HDF5 data covers
every byte. The seal is checked first, because the HDF5 library can crash on a damaged file.
"""

import hashlib
import io
import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import xarray as xr

from natmort.core.options import OWN
from natmort.core.paths import is_file, is_folder
from natmort.core.provenance import FORMAT
from natmort.core.types import FilePath
from natmort.errors import InputError

if TYPE_CHECKING:
    import h5py

Source = TypeVar("Source")

CHECKSUM = "natmort_checksum"
_SEAL = b"\nnatmort sha256 "
_SEAL_SIZE = len(_SEAL) + 64  # the digest, in hexadecimal
# The attributes with which NetCDF keeps its dimensions in HDF5. Other writers may differ in them.
_PLUMBING = ("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST")


def write(tree: xr.DataTree, path: Path) -> None:
    """The file is built in memory, since HDF5 crashes when a disk fills up beneath it."""
    import h5py

    buffer = io.BytesIO()
    with _without_a_cluster():
        tree.to_netcdf(buffer, engine="h5netcdf")
    with h5py.File(buffer, "r+") as file:
        file.attrs[CHECKSUM] = _content_checksum(file)
    with path.open("wb") as out:
        out.write(buffer.getbuffer())
        out.write(_SEAL + hashlib.sha256(buffer.getbuffer()).hexdigest().encode())


def read(path: Path) -> xr.DataTree:
    """A whole file, in memory. One with no checksums is taken as it is."""
    import h5py

    if not is_file(path):
        raise InputError(f"There is no file or folder {path}. Check its name.")
    with _refusing_damage(path):
        _check_seal(path)
        with h5py.File(path, "r") as file:
            _check_self_contained(file["/"], path)
            intact = CHECKSUM not in file.attrs or file.attrs[CHECKSUM] == _content_checksum(file)
        with xr.open_datatree(path, engine="h5netcdf", decode_timedelta=False) as opened:
            tree = opened.load()
    if not intact:
        raise InputError(
            f"{path} is damaged or was edited: its contents do not match its checksum. Restore "
            f"it, or run the analysis again. If you meant the change, delete its attribute "
            f"{CHECKSUM}."
        )
    tree.attrs.pop(CHECKSUM, None)
    if tree.attrs.get("natmort_format", FORMAT) > FORMAT:
        raise InputError(
            f"{path} was written by natmort {tree.attrs.get('natmort_version')}, in a newer "
            "format. Upgrade natmort to open it."
        )
    return tree


def opened(source: Source | FilePath, in_folder: str = "") -> Source | xr.DataTree:
    """A fit as it is, or read from its file. ``in_folder`` is its name if a folder is given."""
    if not isinstance(source, str | os.PathLike):
        return source
    if OWN in str(source):
        raise InputError(
            f"This spec rests on {source}, which only Python can supply. Pass it again."
        )
    path = Path(source)
    return read(path / in_folder if in_folder and is_folder(path) else path)


def damaged(path: Path) -> InputError:
    return InputError(
        f"{path} is not a result of natmort, or it is damaged. Give the folder that an analysis "
        "wrote with `out`, or run that analysis again."
    )


def _without_a_cluster() -> AbstractContextManager[object]:
    """Beside a Dask cluster, xarray asks it for a lock by file name, which a buffer lacks."""
    dask = sys.modules.get("dask")
    return nullcontext() if dask is None else dask.config.set(scheduler="synchronous")


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RuntimeError):
        raise damaged(path) from None


def _check_seal(path: Path) -> None:
    content = memoryview(path.read_bytes())
    body, seal = content[:-_SEAL_SIZE], bytes(content[-_SEAL_SIZE:])
    if seal.startswith(_SEAL) and seal != _SEAL + hashlib.sha256(body).hexdigest().encode():
        raise damaged(path)


def _check_self_contained(group: "h5py.Group", path: Path) -> None:
    """HDF5 lets a file take its values from other files, which none of natmort's does."""
    import h5py

    for name in group:
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            raise damaged(path)
        item = group[name]
        if isinstance(item, h5py.Group):
            _check_self_contained(item, path)
        elif isinstance(item, h5py.Dataset) and (item.external or item.is_virtual):
            raise damaged(path)


def _content_checksum(file: "h5py.File") -> str:
    """A hash of the name, values and attributes of every group and variable."""
    import h5py

    names = ["/"]
    file.visit(names.append)
    digest = hashlib.sha256()
    for name in sorted(names):
        item = file[name]
        digest.update(name.encode())
        if isinstance(item, h5py.Dataset):
            digest.update(_as_bytes(item[()]))
        for key in sorted(item.attrs):
            if key not in (CHECKSUM, *_PLUMBING) and not key.startswith("_"):
                digest.update(key.encode() + _as_bytes(item.attrs[key]))
    return digest.hexdigest()


def _as_bytes(value: object) -> bytes:
    """Values as bytes, the same however a writer stores its text."""
    import h5py

    if isinstance(value, h5py.Empty):
        return b""
    array = np.asarray(value)
    if array.dtype.kind not in "OSU":
        return array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes()
    cells = array.ravel().tolist()
    return b"\0".join(x if isinstance(x, bytes) else x.encode(errors="replace") for x in cells)
