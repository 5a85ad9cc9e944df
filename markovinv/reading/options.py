"""How a file is to be read, and what the reader has to tell its user."""

from dataclasses import dataclass, field

from chains.arguments import one_of

CHOICES = {
    "layout": ("rows", "columns", "long"),
    "date_order": ("dmy", "mdy", "ymd"),
    "period": ("day", "week", "month", "quarter", "year"),
    "decimal": (".", ","),
    "returns": ("ignore", "net"),
}


@dataclass(frozen=True)
class Reading:
    layout: str | None = None
    sheet: str | None = None
    keys: tuple[str, ...] = ()
    date_column: str | None = None
    quantity_column: str | None = None
    date_order: str | None = None
    period: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    returns: str | None = None
    notes: list[str] = field(default_factory=list)
    # For text that proves not to be UTF-8, in place of a guess.
    code_page: str | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) is not None:
                one_of(name, getattr(self, name), choices)

    def for_another_file(self) -> "Reading":
        """It comes from the same system, perhaps, and adds to the same notes."""
        is_wide = self.encoding and self.encoding.casefold().startswith("utf")
        return Reading(decimal=self.decimal, notes=self.notes, code_page=None if is_wide else self.encoding)


@dataclass(frozen=True)
class File:
    """A path that brings its own options, and keeps its notes."""

    path: str
    reading: Reading

    def __fspath__(self) -> str:
        return self.path


def flag(name: str) -> str:
    """An option as it is spelled on the command line and in Python."""
    choices = f" {'|'.join(CHOICES[name])}" if name in CHOICES and name != "decimal" else ""
    return f"--{name.replace('_', '-')}{choices} ({name}= of read_history)"


def listed(names: list[str]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:5]) + (
        f" and {len(names) - 5:,} more" if len(names) > 5 else ""
    )
