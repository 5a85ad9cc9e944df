"""How a file is to be read, and what the reader has to tell its user."""

from dataclasses import dataclass, field
from typing import Any

from chains import InputError
from chains.arguments import one_of, positive, whole_number

CHOICES = {
    "layout": ("rows", "columns", "long"),
    "date_order": ("dmy", "mdy", "ymd"),
    "period": ("day", "week", "month", "quarter", "year"),
    "decimal": (".", ","),
    "returns": ("ignore", "net"),
}


# For a file of one item.
NO_KEYS = ("none",)
_NO_OPTIONS = ("code_page", "notes", "used", "questions")


@dataclass
class Reading:
    layout: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    keys: tuple[str, ...] = ()
    date_column: str | tuple[str, ...] | None = None
    quantity_column: str | None = None
    period_columns: str | tuple[str, ...] | None = None
    date_order: str | None = None
    period: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    returns: str | None = None
    unit: float | None = None
    skip_incomplete: bool = False
    # For text that proves not to be UTF-8, in place of a guess.
    code_page: str | None = None
    notes: list[str] = field(default_factory=list)
    # The options that had a say. Those that do not depend on the file always have.
    used: set[str] = field(default_factory=lambda: {"layout", "decimal", "returns", "unit"})
    # By option, the question and a guess. None where the first question is to end the reading.
    questions: dict[str, tuple[str, Any]] | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) is not None:
                one_of(name, getattr(self, name), choices)
        self.header_row = None if self.header_row is None else whole_number("header_row", self.header_row)
        self.unit = None if self.unit is None else positive("unit", self.unit)

    def given(self) -> dict[str, Any]:
        values = {name: value for name, value in vars(self).items() if name not in _NO_OPTIONS}
        return {name: value for name, value in values.items() if value or (name == "header_row" and value == 0)}

    def ask(self, question: str, **guess: Any) -> None:
        """The caller goes on with its guess, so that one run finds every question."""
        if self.questions is None:
            raise InputError(question)
        ((option, value),) = guess.items()
        self.questions.setdefault(option, (question, value))

    def for_another_file(self) -> "Reading":
        """It comes from the same system, perhaps, and adds to the same notes."""
        is_wide = self.encoding and self.encoding.casefold().startswith("utf")
        code_page = None if is_wide else self.encoding
        return Reading(decimal=self.decimal, unit=self.unit, notes=self.notes, code_page=code_page)


@dataclass(frozen=True)
class File:
    """A path that brings its own options, and keeps its notes."""

    path: str
    reading: Reading

    def __fspath__(self) -> str:
        return self.path


def dashed(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def flag(name: str) -> str:
    """An option as it is spelled on the command line and in Python."""
    choices = f" {'|'.join(CHOICES[name])}" if name in CHOICES and name != "decimal" else ""
    return f"{dashed(name)}{choices} ({name}= of read_history)"


def listed(names: list[str], most: int = 5) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(repr(name[:40]) for name in names[:most]) + more
