"""Brief text and HTML forms of models and results."""

import dataclasses
from collections.abc import Mapping
from html import escape
from typing import Any, TypeVar, cast

Name = TypeVar("Name")

# These fields measure an error, so two significant digits are enough.
_ERROR_FIELDS = ("error_bound", "residual", "half_width")


class Verbatim(str):
    """Text that prints without quotes."""

    def __repr__(self) -> str:
        return str(self)


def brief(value: object) -> str:
    return f"{value:.7g}" if isinstance(value, float) else repr(value)


def html_table(title: str, rows: Mapping[Name, object]) -> str:
    """Return a table with one row for each name and its value. All text is escaped."""
    cells = "".join(
        f'<tr><th style="text-align:left">{escape(str(name))}</th>'
        f"<td>{escape(value if isinstance(value, str) else brief(value))}</td></tr>"
        for name, value in rows.items()
    )
    return f"<table><caption>{escape(title)}</caption><tbody>{cells}</tbody></table>"


class Summarised:
    """The base of an object that prints as one line, and shows as a table in a notebook."""

    def _summary_(self) -> Mapping[str, object]:
        """Return the values to print, by name. By default they are the fields of the dataclass.

        This is a display hook, like ``_repr_html_``. A table of results takes its columns from it too.
        """
        fields = dataclasses.fields(cast(Any, self))
        return {field.name: getattr(self, field.name) for field in fields if field.repr}

    def _printed_fields(self) -> dict[str, object]:
        return {
            name: float(f"{value:.2g}") if name in _ERROR_FIELDS else value
            for name, value in self._summary_().items()
            if value is not None
        }

    def __repr__(self) -> str:
        rows = ", ".join(f"{name}={brief(value)}" for name, value in self._printed_fields().items())
        return f"{type(self).__name__}({rows})"

    def _repr_html_(self) -> str:
        return html_table(type(self).__name__, self._printed_fields())
