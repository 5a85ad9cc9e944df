"""Progress bars that appear only on long work, and only where somebody is watching."""

import sys
import time
from contextvars import ContextVar
from importlib.util import find_spec
from typing import Any, Self

DELAY_SECONDS = 2.0

_outermost: ContextVar["Progress | None"] = ContextVar("outermost", default=None)


class Progress:
    """A context that counts steps. Of nested ones, the outermost alone is drawn."""

    def __init__(self, label: str, unit: str, total: int | None = None, *, show: bool = True) -> None:
        self._label, self._unit, self._total, self._show = label, unit, total, show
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
        elif self._show and time.monotonic() - self._started >= DELAY_SECONDS:
            self._show = False
            self._bar = self._open()

    def _open(self) -> Any:
        in_notebook = "ipykernel" in sys.modules
        if not (in_notebook or (sys.stderr is not None and sys.stderr.isatty())):
            return None
        import tqdm

        make = tqdm.tqdm
        if in_notebook and find_spec("ipywidgets"):
            import tqdm.notebook

            make = tqdm.notebook.tqdm
        unit = f" {self._unit}"
        return make(desc=self._label, unit=unit, total=self._total, initial=self._done, miniters=0, leave=False)
