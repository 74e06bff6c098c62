"""MATLAB files. Variables are named as MATLAB indexes them: `S.signals(2).values` or `C{1}`."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ddgas.errors import InputError, missing_extra
from ddgas.sources.logs.binary import MOST_ELEMENTS, Loaders, check_unpacked

_COMPRESSED = 15  # the tag of a zlib-compressed element
_DEEPEST = 16  # levels of structs; references in HDF5 can form a loop


def open_mat(path: Path, content: bytes) -> Loaders:
    """The variables of a .mat file of any version."""
    if content.startswith(b"MATLAB") and content[512:516] == b"\x89HDF":
        return _open_hdf5(path, content)
    if content.startswith((b"\x89HDF", b"# Created by Octave")):
        raise InputError(
            f"{path} is in {'a text' if content.startswith(b'#') else 'an HDF5'} format that is "
            f"not MATLAB's. In Octave, load it and save it again with: save('{path.name}', '-v7')"
        )
    _check_declared_sizes(path, content)
    from scipy.io import loadmat  # slow to import, and most logs are text

    with warnings.catch_warnings():
        warnings.simplefilter("error")  # SciPy only warns of a duplicate or unreadable variable
        warnings.filterwarnings("ignore", message='Duplicate variable name "None"')  # objects
        variables = loadmat(io.BytesIO(content), simplify_cells=True)
    return {
        name: partial(np.asarray, leaf)
        for top, value in variables.items()
        if not top.startswith("__")
        for name, leaf in _leaves(top, value)
    }


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if hasattr(value, "_fieldnames"):  # SciPy leaves some nested structs as objects
        value = {field: getattr(value, field) for field in value._fieldnames}
    if isinstance(value, np.ndarray) and value.dtype == object and value.size <= MOST_ELEMENTS:
        value = value.ravel(order="F").tolist()
    if isinstance(value, Mapping):
        for field, inner in value.items():
            yield from _leaves(f"{name}.{field}", inner)
    elif isinstance(value, list) and 0 < len(value) <= MOST_ELEMENTS:
        for number, inner in enumerate(value, 1):
            yield from _leaves(f"{name}({number})", inner)
    else:
        yield name, value


def _check_declared_sizes(path: Path, content: bytes) -> None:
    """Add up the sizes that compressed variables declare, which SciPy allocates unasked."""
    order = {b"IM": "<", b"MI": ">"}.get(content[126:128])
    position, total = 128, 0
    while order and position + 8 <= len(content):
        tag, size = struct.unpack_from(f"{order}II", content, position)
        position += 8
        if tag == _COMPRESSED:
            head = zlib.decompressobj().decompress(content[position : position + 1024], 8)
            total += struct.unpack(f"{order}II", head)[1]
            check_unpacked(path, total)
        position += size


def _open_hdf5(path: Path, content: bytes) -> Loaders:
    """Version 7.3, in which cells and struct arrays are arrays of references to other nodes."""
    try:
        import h5py
    except ImportError as error:
        raise missing_extra(f"Reading {path}, a MATLAB v7.3 file,", "files") from error
    file = h5py.File(io.BytesIO(content), "r")
    loaders: Loaders = {}

    def visit(name: str, node: Any, depth: int) -> None:
        if depth > _DEEPEST or len(loaders) > 10 * MOST_ELEMENTS:
            raise ValueError("its structs are nested too deeply")
        if "MATLAB_sparse" in node.attrs:
            loaders[name] = partial(np.array, [None])
        elif isinstance(node, h5py.Group):
            for field in node:
                if isinstance(node.get(field, getlink=True), h5py.HardLink) and field[0] != "#":
                    visit_field(name, field, node[field], depth + 1)
        elif _holds_references(node):
            for number, reference in enumerate(node[()].ravel(), 1):
                visit(name + f"({number})" * (node.size > 1), file[reference], depth + 1)
        else:
            loaders[name] = partial(_array, path, node)

    def visit_field(name: str, field: str, node: Any, depth: int) -> None:
        # The field of a struct array has no class of its own, unlike a cell array.
        if name and _holds_references(node) and "MATLAB_class" not in node.attrs:
            for number, reference in enumerate(node[()].ravel(), 1):
                element = name + f"({number})" * (node.size > 1)
                visit(f"{element}.{field}", file[reference], depth)
        else:
            visit(f"{name}.{field}" if name else field, node, depth)

    visit("", file, 0)
    return loaders


def _holds_references(node: Any) -> bool:
    return getattr(node, "dtype", None) == np.dtype(object) and node.size <= MOST_ELEMENTS


def _array(path: Path, dataset: Any) -> Any:
    """A dataset as SciPy gives the same variable of an older file."""
    check_unpacked(path, 8 * dataset.size)
    kind = dataset.attrs.get("MATLAB_class", b"double")
    if dataset.attrs.get("MATLAB_empty"):  # its content is then its shape
        return np.zeros(0)
    # A table or a timeseries is stored as integers that point into undocumented data.
    if "MATLAB_object_decode" in dataset.attrs or dataset.external or dataset.is_virtual:
        return np.array([None])
    values = dataset[()].T  # MATLAB stores by column
    if kind in (b"char", "char"):
        return np.array(["".join(map(chr, row)) for row in np.atleast_2d(values)])
    return values.squeeze()
