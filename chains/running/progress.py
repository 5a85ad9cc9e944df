"""Progress bars that appear only on long work, and only where somebody is watching."""

import sys
import time
from contextvars import ContextVar
from importlib.util import find_spec
from typing import Any, Self

DELAY_SECONDS = 2.0

_outermost: ContextVar["Progress | None"] = ContextVar("outermost", default=None)


class Progress:
    """A context manager that counts steps, and shows a bar after `DELAY_SECONDS`.

    When these are nested, only the outermost is drawn, and the steps of the inner ones refresh it.
    """

    def __init__(self, label: str, unit: str, total: int | None = None, *, show: bool = True) -> None:
        self._label = label
        self._unit = unit
        self._total = total
        self._may_open = show
        self._done = 0
        self._bar: Any = None

    def __enter__(self) -> Self:
        self._started = time.monotonic()
        self._owner = _outermost.get() or self
        self._token = _outermost.set(self._owner)
        return self

    def __exit__(self, *_: object) -> None:
        _outermost.reset(self._token)
        if self._bar is not None:
            self._bar.close()

    def advance(self, steps: int = 1) -> None:
        self._done += steps
        self._owner.draw()

    def draw(self) -> None:
        if self._bar is not None:
            self._bar.update(self._done - self._bar.n)
        elif self._may_open and time.monotonic() - self._started >= DELAY_SECONDS:
            self._may_open = False
            self._bar = self._open()

    def _open(self) -> Any:
        """Return a tqdm bar, or None outside a terminal and a notebook."""
        in_notebook = "ipykernel" in sys.modules
        if not (in_notebook or (sys.stderr is not None and sys.stderr.isatty())):
            return None
        import tqdm

        bar_type = tqdm.tqdm
        if in_notebook and find_spec("ipywidgets"):
            import tqdm.notebook

            bar_type = tqdm.notebook.tqdm
        unit = f" {self._unit}"
        return bar_type(desc=self._label, unit=unit, total=self._total, initial=self._done, miniters=0, leave=False)
