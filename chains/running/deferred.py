"""Heavy libraries, imported on first use so that a small answer comes quickly. SciPy defers its own parts."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

__all__ = ["Axes", "nx", "pd"]


class _DeferredModule(ModuleType):
    """A stand-in that imports the module of its name when one of its attributes is read."""

    def __getattr__(self, name: str) -> object:
        return getattr(import_module(self.__name__), name)


if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    from matplotlib.axes import Axes
else:
    nx = _DeferredModule("networkx")
    pd = _DeferredModule("pandas")
    Axes = Any
