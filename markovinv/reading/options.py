"""The options for reading a file, the notes and questions that arise, and how messages spell them."""

from dataclasses import dataclass, field, fields
from typing import NamedTuple, TypeAlias

from chains import InputError
from chains.arguments import one_of, positive, whole_number

OptionValue: TypeAlias = str | float | tuple[str, ...]

CHOICES = {
    "layout": ("rows", "columns", "long"),
    "date_order": ("dmy", "mdy", "ymd"),
    "period": ("day", "week", "month", "quarter", "year"),
    "decimal": (".", ","),
    "returns": ("ignore", "net"),
}
# The value of `keys` for a file of one item, which no column names.
NO_KEYS = ("none",)
# The value of `quantity_column` for a file with a row for each unit sold.
NO_QUANTITY = "none"
_INTERNAL_FIELDS = ("code_page", "notes", "used", "questions")
_LONGEST_LISTED_NAME = 40


class Question(NamedTuple):
    """What the user is asked, and the value of the option that reading went on with."""

    text: str
    guess: OptionValue


@dataclass
class Reading:
    """The state of reading one file: the options of `read_history`, and what is to be reported to the user."""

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
    # The encoding to use, in place of a guess, if the text proves not to be UTF-8.
    code_page: str | None = None
    notes: list[str] = field(default_factory=list)
    # The options that applied to this file. It starts with those that apply to every file.
    used: set[str] = field(default_factory=lambda: {"layout", "decimal", "returns", "unit"})
    # The first question about each option. If this is None, a question is raised at once as an error.
    questions: dict[str, Question] | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) is not None:
                one_of(name, getattr(self, name), choices)
        if self.header_row is not None:
            self.header_row = whole_number("header_row", self.header_row)
        if self.unit is not None:
            self.unit = positive("unit", self.unit)

    def given(self) -> dict[str, OptionValue]:
        """Return the options that the user set."""
        names = [option.name for option in fields(self) if option.name not in _INTERNAL_FIELDS]
        values = {name: getattr(self, name) for name in names}
        return {name: value for name, value in values.items() if value or (name == "header_row" and value == 0)}

    def ask(self, question: str, **guess: OptionValue) -> None:
        """Record a question, with a guess at the one option that settles it, as in ``layout="rows"``.

        The caller goes on with its guess, so that one run finds every question.
        """
        if self.questions is None:
            raise InputError(question)
        ((option, value),) = guess.items()
        self.questions.setdefault(option, Question(question, value))

    def for_another_file(self) -> "Reading":
        """Return the reading of a side table, such as the stock, which adds to the same notes.

        That file may come from the same system, so it gets the same decimal mark and unit, and falls back on the same
        code page.
        """
        is_unicode = self.encoding and self.encoding.casefold().startswith("utf")
        code_page = None if is_unicode else self.encoding
        return Reading(decimal=self.decimal, unit=self.unit, notes=self.notes, code_page=code_page)


@dataclass(frozen=True)
class FileWithReading:
    """A path together with the `Reading` that holds its options and collects its notes."""

    path: str
    reading: Reading

    def __fspath__(self) -> str:
        return self.path


def dashed(name: str) -> str:
    """Spell an option for the command line, as in ``--date-order``."""
    return f"--{name.replace('_', '-')}"


def flag(name: str) -> str:
    """Spell an option for a message, both for the command line and for Python."""
    choices = f" {'|'.join(CHOICES[name])}" if name in CHOICES and name != "decimal" else ""
    return f"{dashed(name)}{choices} ({name}= of read_history)"


def listed(names: list[str], most: int = 5) -> str:
    """Quote the first few names for a message, and count the rest."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(repr(name[:_LONGEST_LISTED_NAME]) for name in names[:most]) + more


def counted(count: int, noun: str) -> str:
    """Spell a count for a message, as in "1 item" and "1,200 items"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
