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

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) is not None:
                one_of(name, getattr(self, name), choices)


def flag(name: str) -> str:
    """An option as it is spelled on the command line and in Python."""
    choices = f" {'|'.join(CHOICES[name])}" if name in CHOICES and name != "decimal" else ""
    return f"--{name.replace('_', '-')}{choices} ({name}= of read_history)"


def listed(names: list[str]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:5]) + (
        f" and {len(names) - 5:,} more" if len(names) > 5 else ""
    )
