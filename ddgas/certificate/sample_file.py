"""The samples beside a certificate: an uncompressed NPZ file, named by its SHA-256."""

import hashlib
import io
from math import prod
from pathlib import Path

import numpy as np

from ddgas import limits
from ddgas.certificate.schema import SampleFile
from ddgas.errors import FalseCertificate
from ddgas.model.arrays import Floats
from ddgas.model.network import Network
from ddgas.model.samples import Recording, Samples, Signal


def encode_samples(samples: Samples) -> memoryview:
    """The file's content. Equal samples give equal bytes."""
    index, numbers = [], []
    for each in samples:
        has = [each.derivatives is not None, each.time is not None]
        index.append([each.first, each.count, each.length, *has])
        for signal in filter(None, (each.states, each.inputs, each.derivatives)):
            numbers += [signal.values, signal.relative, signal.absolute]
        numbers += [
            each.run,
            np.array(each.time_error),
            *([] if each.time is None else [each.time]),
        ]
    stream = io.BytesIO()
    flat = np.concatenate([array.ravel() for array in numbers], dtype="<f8")
    np.savez(stream, index=np.array(index, dtype="<i8"), numbers=flat)
    return stream.getbuffer()


def describe(content: memoryview) -> SampleFile:
    """The name and digest under which this content is stored."""
    digest = hashlib.sha256(content).hexdigest()
    return SampleFile(f"{digest[:16]}.samples.npz", digest)


def read_samples(reference: SampleFile, folder: Path, network: Network) -> Samples:
    """The samples that a certificate names; FalseCertificate if they are missing or altered."""
    path = folder / reference.path
    remedy = "Restore it, or pass --no-data to check the rest."
    try:
        if not path.is_file() or path.stat().st_size > limits.CERTIFICATE_BYTES:
            raise FalseCertificate(f"the sample file {path} is missing. {remedy}")
        content = path.read_bytes()
    except (OSError, ValueError) as error:
        raise FalseCertificate(f"the sample file {path} cannot be read. {remedy}") from error
    if hashlib.sha256(content).hexdigest() != reference.sha256:
        raise FalseCertificate(f"the sample file {path} was altered: its SHA-256 differs. {remedy}")
    try:
        with np.load(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.zip.infolist()) > len(content):
                raise ValueError("it is compressed")
            return _decode(archive["index"], archive["numbers"], network)
    except Exception as error:  # zipfile and NumPy raise a dozen kinds on a damaged archive
        raise FalseCertificate(
            f"the sample file {path} does not hold samples of this network ({error})"
        ) from error


def _decode(index: np.ndarray, numbers: Floats, network: Network) -> Samples:
    if index.dtype.kind != "i" or numbers.dtype != float or not np.isfinite(numbers).all():
        raise ValueError("its numbers are not all finite doubles")
    position = 0

    def take(*shape: int) -> Floats:
        nonlocal position
        start, position = position, position + prod(shape)
        return numbers[start:position].reshape(shape)

    def signal(count: int, length: int, channels: int) -> Signal:
        read = Signal(take(count, length, channels), take(count, channels), take(count, channels))
        if (read.relative < 0).any() or (read.absolute < 0).any():
            raise ValueError("a rounding bound is negative")
        return read

    recordings, expected = [], 0
    for first, count, length, differentiated, timed in index.tolist():
        group = network.group_of(first)
        if first != expected or length < 1 or not 0 < count <= group.first + group.count - first:
            raise ValueError(f"its recordings do not match the groups at subsystem {expected}")
        n, m = len(group.measured), len(group.inputs)
        states, inputs = signal(count, length, n), signal(count, length, m)
        derivatives = signal(count, length, n) if differentiated else None
        run, time_error = take(length).clip(-1, 2**53).astype(np.int64), float(take())
        time = take(length) if timed else None
        # A mean over steps is within their error bound only if every step goes forward.
        forward = time is not None and ((time[1:] > time[:-1]) | (np.diff(run) > 0)).all()
        usable = forward or differentiated or group.discrete
        if not usable or time_error < 0 or run[0] or (np.diff(run) < 0).any():
            raise ValueError(f"the clock of subsystem {first} is broken")
        recordings.append(Recording(first, states, inputs, derivatives, time, run, time_error))
        expected += count
    if expected != network.size or position != len(numbers):
        raise ValueError("its size is wrong")
    return tuple(recordings)
