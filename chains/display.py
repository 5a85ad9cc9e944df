"""Brief text and HTML forms of models and results."""

import dataclasses
from collections.abc import Mapping
from html import escape
from typing import Any, cast


def brief(value: object) -> str:
    return f"{value:.7g}" if isinstance(value, float) else repr(value)


def html_table(title: str, rows: Mapping[Any, object]) -> str:
    cells = "".join(
        f'<tr><th style="text-align:left">{escape(str(name))}</th>'
        f"<td>{escape(value if isinstance(value, str) else brief(value))}</td></tr>"
        for name, value in rows.items()
    )
    return f"<table><caption>{escape(title)}</caption><tbody>{cells}</tbody></table>"


class Summarised:
    """Prints as one line, and shows as a table in a notebook."""

    def _summary_(self) -> Mapping[str, object]:
        """A display hook, like ``_repr_html_``: the fields that are printed, and that a table of results takes."""
        fields = dataclasses.fields(cast(Any, self))
        return {field.name: getattr(self, field.name) for field in fields if field.repr}

    def _rows(self) -> dict[str, object]:
        return {
            name: float(f"{value:.2g}") if name in ("error_bound", "residual", "half_width") else value
            for name, value in self._summary_().items()
            if value is not None
        }

    def __repr__(self) -> str:
        rows = ", ".join(f"{name}={brief(value)}" for name, value in self._rows().items())
        return f"{type(self).__name__}({rows})"

    def _repr_html_(self) -> str:
        return html_table(type(self).__name__, self._rows())
