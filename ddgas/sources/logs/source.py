"""The `data:` section of a group: where its logs are and how to read them."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from ddgas.sources.logs.template import check_template

Name = Annotated[str, Field(min_length=1)]
Names = Name | Annotated[list[Name], Field(min_length=1)]
Finite = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
DateOrder = Literal["dmy", "mdy", "ymd"]
Orientation = Literal["signals_in_rows", "signals_in_columns"]

MATRICES = ("states", "inputs", "derivatives", "next_states", "time")
_MATRIX = "a file, a list with one file per run, or a variable in `file`."


class DataSource(BaseModel):
    """Logged samples. Paths are relative to the spec, and may hold {index} or {member}."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, defer_build=True)

    file: Names | None = Field(
        None,
        description="A table (CSV, TSV, text, .xlsx, Parquet), .npz or .mat file, or a list with "
        "one per run. "
        "With {index} each member has its own; without, it holds all the members.",
    )
    states: Names | None = Field(None, description=f"The matrix of states: {_MATRIX}")
    inputs: Names | None = Field(None, description=f"The matrix of inputs: {_MATRIX}")
    derivatives: Names | None = Field(
        None, description=f"The matrix of state derivatives, if measured: {_MATRIX}"
    )
    next_states: Names | None = Field(
        None, description=f"In discrete time, the matrix of the states one step later: {_MATRIX}"
    )
    time: Names | None = Field(None, description=f"The time stamps of the matrices: {_MATRIX}")
    step: Positive | None = Field(
        None,
        description="The time between samples, for logs whose stamps are missing or too coarse.",
    )
    every: int = Field(
        1,
        ge=1,
        le=10**9,
        description="Keep every so many rows. In discrete time, one step is then that many rows, "
        "and its input is their mean.",
    )
    span: Annotated[list[Finite], Field(min_length=2, max_length=2)] | None = Field(
        None,
        description="Use only the rows between these two times, in the spec's unit. A log in "
        "discrete time with no stamps counts its rows from 0.",
    )
    header: bool | None = Field(
        None,
        description="Whether a first row that reads 0,1,2 numbers the columns, as pandas writes "
        "it, or is a sample; detected if left out.",
    )
    sheet: Name | None = Field(
        None, description="The sheet of a workbook; needed only where several hold the signals."
    )
    columns: dict[str, Name | Annotated[int, Field(ge=1, strict=True)]] = Field(
        default_factory=dict,
        description="Signal (a state, an input, d<state>, <state>_next, t or run) to its header, "
        "its variable or its column number from 1. Names may hold {index} or {member}.",
    )
    first_index: int = Field(
        0, ge=0, description="What {index} and {member} count from: 1 for unit1.csv, unit2.csv."
    )
    orientation: Orientation | None = Field(
        None, description="How matrices are laid out; needed only where their shapes do not tell."
    )
    encoding: Name | None = Field(
        None, description="The code page of text files that are not Unicode, such as cp1251."
    )
    delimiter: Literal[",", ";", "\t", "|", " "] | None = Field(
        None, description="What separates cells; detected if left out."
    )
    decimal: Literal[".", ","] | None = Field(
        None, description="The decimal mark; needed only where 1,234 could mean two things."
    )
    date_order: DateOrder | None = Field(
        None, description="The order of day, month and year in stamps such as 01/02/2024."
    )
    time_scale: Positive | None = Field(
        None,
        description="Time stamps are multiplied by this to give the spec's unit of time: "
        "0.001 for stamps in milliseconds and a spec in seconds.",
    )
    time_error: float | None = Field(
        None,
        ge=0,
        allow_inf_nan=False,
        description="A bound on each stamp's error, in the spec's unit; inferred if left out.",
    )
    gaps: Literal["refuse", "split", "keep"] = Field(
        "refuse",
        description="What to do with a gap in time when no derivatives are logged: refuse the "
        "log, start a new run after it, or keep it as an ordinary step.",
    )
    digits: int | None = Field(
        None,
        ge=1,
        le=17,
        description="The significant digits that values were rounded to; inferred if left out.",
    )
    decimals: int | None = Field(
        None,
        ge=0,
        le=30,
        description="The decimal places that values were rounded to; inferred if left out.",
    )

    @field_validator("file", *MATRICES, "columns")
    @classmethod
    def _placeholders_are_known(cls, value: object) -> object:
        names = list(value.values()) if isinstance(value, dict) else value
        for name in names if isinstance(names, list) else [names]:
            if isinstance(name, str):
                check_template(name)
        return value

    @model_validator(mode="after")
    def _layout_is_whole(self) -> Self:
        given = [key for key in MATRICES if getattr(self, key) is not None]
        if self.file is None and self.states is None:
            raise ValueError("give `file`, or the matrices `states`, `inputs` and `derivatives`")
        if given and self.states is None:
            raise ValueError(
                f"`{given[0]}` names a matrix, so `states` is needed too; "
                "to name a column of `file`, use `columns`"
            )
        if self.file is not None and any(isinstance(getattr(self, key), list) for key in given):
            raise ValueError("with `file`, each matrix is one variable; list the runs in `file`")
        if len({len(self.listed(key)) for key in given}) > 1:
            raise ValueError(f"{', '.join(given)} must list the same number of files, one per run")
        if self.derivatives is not None and self.next_states is not None:
            raise ValueError(
                "give `derivatives` in continuous time or `next_states` in discrete time, not both"
            )
        if self.span is not None and self.span[0] >= self.span[1]:
            raise ValueError("`span` is [first time, last time], and the first must be the earlier")
        return self

    def listed(self, key: str) -> list[str]:
        """The names under `file` or a matrix key, one per run; none if it is left out."""
        value: str | list[str] | None = getattr(self, key)
        return [value] if isinstance(value, str) else value or []
