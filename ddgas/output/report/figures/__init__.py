"""Figures of a certificate and of a trial. Only this package imports matplotlib."""

from importlib.util import find_spec

from ddgas.errors import missing_extra

if find_spec("matplotlib") is None:
    raise missing_extra("drawing figures", "plot")
