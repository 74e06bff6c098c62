"""The kinds of value that a spec holds, as pydantic types."""

import re
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
)

from ddgas.model.messages import show

# A value with several forms is validated only as the form it has, which gives one clear error.
NUMBER, TEXT, LIST, MATRIX, MAPPING, TABLE = FORMS = (
    "<a number>",
    "<text>",
    "<a list>",
    "<a matrix>",
    "<a mapping>",
    "<a file>",
)

# Spaces and joiners, which some scripts and emoji need and `isprintable` refuses.
_UNUSUAL_SPACE = re.compile("[\xa0\u2000-\u200a\u200c\u200d\u202f\u3000]")


def form_of(value: Any) -> str:
    """Which of the `FORMS` a value has."""
    if isinstance(value, dict | BaseModel):
        return MAPPING
    if isinstance(value, list):
        return LIST
    return TEXT if isinstance(value, str) else NUMBER


def _form_or_matrix(value: Any) -> str:
    nested = isinstance(value, list) and value and isinstance(value[0], list)
    return MATRIX if nested else form_of(value)


def _form_of_ranges(value: Any) -> str:
    form = _form_or_matrix(value)
    return form if form in (MAPPING, MATRIX) else LIST


def _pair(value: Any) -> Any:
    if not isinstance(value, list) or len(value) != 2:
        found = f"{len(value)} values" if isinstance(value, list) else show(value)
        raise ValueError(
            f"expected a range, but found {found}. Write [lowest, highest], as in [-6, 6], with "
            "null for an open end."
        )
    return value


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _digits_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _printable(text: str) -> str:
    if not text.strip() or not _UNUSUAL_SPACE.sub(" ", text).isprintable():
        raise ValueError(f"{show(text)} cannot be a name. Use printable text on one line.")
    return text


def _identifier(text: str) -> str:
    if not (text.isidentifier() and text.replace("_", "a").isalnum()):
        raise ValueError(
            f"{show(text)} cannot be a name here. Use letters, digits and _, with no digit first, "
            "and put commas between names."
        )
    return text


class Section(BaseModel):
    """A mapping with fixed keys, whose values are never coerced."""

    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, frozen=True, defer_build=True
    )


ByForm = Discriminator(form_of)
ByFormOrMatrix = Discriminator(_form_or_matrix)
Whole = BeforeValidator(_whole)  # so that 1e5 can be a count
FirstError = Field(fail_fast=True)

Positive = Annotated[float, Field(gt=0)]
Bound = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1), Whole]
Index = Annotated[int, Field(ge=0), Whole]
Name = Annotated[
    str, Field(max_length=500), BeforeValidator(_digits_as_text), AfterValidator(_printable)
]
Identifier = Annotated[str, Field(max_length=100), AfterValidator(_identifier)]
Numbers = Annotated[list[float], FirstError]
Texts = Annotated[list[str], FirstError]
Matrix = Annotated[list[Numbers], FirstError]

Bounds = Annotated[
    Annotated[Bound, Tag(NUMBER)]
    | Annotated[list[Bound], FirstError, Tag(LIST)]
    | Annotated[dict[str, Bound], Tag(MAPPING)],
    ByForm,
]
BoundsOrMatrix = Annotated[
    Annotated[Bound, Tag(NUMBER)]
    | Annotated[list[Bound], FirstError, Tag(LIST)]
    | Annotated[dict[str, Bound], Tag(MAPPING)]
    | Annotated[Matrix, Field(min_length=1), Tag(MATRIX)],
    ByFormOrMatrix,
]
Formula = Annotated[Annotated[str, Tag(TEXT)] | Annotated[float, Tag(NUMBER)], ByForm]
PerMember = Annotated[Annotated[float, Tag(NUMBER)] | Annotated[Numbers, Tag(LIST)], ByForm]
PointEntry = Annotated[
    Annotated[float, Tag(NUMBER)]
    | Annotated[Numbers, Tag(LIST)]
    | Annotated[Matrix, Tag(MATRIX)]
    | Annotated[dict[str, PerMember], Tag(MAPPING)]
    | Annotated[str, Tag(TEXT)],
    ByFormOrMatrix,
]

End = Annotated[float, Field(allow_inf_nan=True)] | None  # null or infinite: open
Range = Annotated[list[End], Field(min_length=2, max_length=2), BeforeValidator(_pair)]
RangePerName = Annotated[
    Annotated[Range, Tag(LIST)]
    | Annotated[list[Range], FirstError, Tag(MATRIX)]
    | Annotated[dict[str, Range], Tag(MAPPING)],
    Discriminator(_form_of_ranges),
]

Entry = Annotated[Annotated[float, Tag(NUMBER)] | Annotated[str, Tag(TEXT)], ByForm]
Pattern = Annotated[list[Annotated[list[Entry], FirstError]], FirstError]  # numbers and `unknown`
Coupling = Annotated[
    Annotated[float, Tag(NUMBER)] | Annotated[Pattern, Tag(LIST)] | Annotated[str, Tag(TEXT)],
    ByForm,
]
