"""The variables of a NumPy .npz or .npy file or a MATLAB .mat file."""

import io
import zipfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ddgas import limits
from ddgas.errors import InputError
from ddgas.model.arrays import Floats
from ddgas.sources.logs.binary import Loaders, check_unpacked, decoding
from ddgas.sources.logs.matlab import open_mat
from ddgas.sources.logs.names import indexed
from ddgas.sources.logs.sheet import Place
from ddgas.sources.logs.text import read_bytes

SUFFIXES = (".npz", ".npy", ".mat")


class Archive:
    """Named arrays. Vectors among them are read as a table's columns are, by position."""

    def __init__(self, path: Path) -> None:
        self.path = path
        content = read_bytes(path, limits.LOG_BYTES)
        with decoding(str(path)):
            is_mat = path.suffix.lower() == ".mat"
            loaders = open_mat(path, content) if is_mat else _open_numpy(path, content)
        self.header = tuple(loaders)
        self.names = indexed(self.header)
        self._loaders = list(loaders.values())
        self._arrays: dict[int, NDArray[Any]] = {}

    def label(self, variable: int) -> str:
        """A variable as messages name it."""
        return f"{self.path}, variable {self.header[variable]!r}"

    def place(self) -> Place:
        """Where the samples are."""
        return Place(str(self.path))

    def title(self, variable: int) -> str:
        """A variable's name."""
        return self.header[variable]

    def array(self, variable: int) -> Floats:
        """A variable of any shape as finite doubles."""
        raw = self._raw(variable)
        if raw.dtype.kind not in "fiub":
            raise InputError(
                f"{self.label(variable)} does not hold real numbers. Save it as a plain numeric "
                "array, not as a table, a cell array, text or complex numbers."
            )
        values = raw.astype(np.float64)
        if not np.isfinite(values).all():
            first = np.argwhere(~np.isfinite(values))[0]
            raise InputError(
                f"{self.label(variable)}, entry ({', '.join(map(str, first + 1))}) counting "
                f"from 1: {values[tuple(first)]} is not a finite number. "
                "Put the value in, or remove the sample."
            )
        return values

    def numbers(self, variables: Sequence[int]) -> Floats:
        """Vectors of one length as an array (samples, variables)."""
        vectors = [self._vector(k, self.array(k)) for k in variables]
        for variable, vector in zip(variables, vectors, strict=True):
            if len(vector) != len(vectors[0]):
                raise InputError(
                    f"{self.label(variable)} has {len(vector)} samples, but "
                    f"{self.header[variables[0]]!r} has {len(vectors[0])}. Make them equal."
                )
        return np.stack(vectors, axis=1)

    def texts(self, variable: int) -> list[str]:
        """A vector's entries as text."""
        return [entry.strip() for entry in self._vector(variable, self._raw(variable)).astype(str)]

    def is_numeric(self, variable: int) -> bool:
        """Whether a variable holds anything but text or dates."""
        return self._raw(variable).dtype.kind not in "USM"

    def _raw(self, variable: int) -> NDArray[Any]:
        if variable not in self._arrays:
            with decoding(self.label(variable)):
                self._arrays[variable] = np.atleast_1d(self._loaders[variable]())
        return self._arrays[variable]

    def _vector(self, variable: int, values: NDArray[Any]) -> NDArray[Any]:
        if values.size != max(values.shape) or not values.size:
            raise InputError(
                f"{self.label(variable)} has shape {values.shape}, where a vector of samples is "
                "needed. Name matrices under `states`, `inputs` and `derivatives`."
            )
        return values.ravel()


def _open_numpy(path: Path, content: bytes) -> Loaders:
    read = partial(np.lib.format.read_array, allow_pickle=False)
    if content.startswith(np.lib.format.MAGIC_PREFIX):
        return {path.stem: lambda: read(io.BytesIO(content))}
    archive = zipfile.ZipFile(io.BytesIO(content))
    # zipfile stops at an entry's declared size, so the declared sizes bound the real ones.
    check_unpacked(path, sum(entry.file_size for entry in archive.infolist()))
    return {
        name.removesuffix(".npy"): partial(lambda entry: read(archive.open(entry)), name)
        for name in archive.namelist()
    }
