"""The kinds of value that the JSON holds."""

from typing import Annotated

from msgspec import Meta

Vector = list[float]
Matrix = list[list[float]]
Index = Annotated[int, Meta(ge=0, lt=2**31)]
Count = Annotated[int, Meta(ge=1, lt=2**31)]
Bound = tuple[Annotated[float, Meta(ge=0)], ...]
