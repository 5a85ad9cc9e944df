"""Imports a package that only an optional extra installs."""

from importlib import import_module
from typing import Any


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """Return the module, or raise an ImportError that says how to get it. `purpose` is what needs it."""
    package = module.partition(".")[0]
    try:
        import_module(package)
    except ImportError as error:
        raise ImportError(
            f'{purpose} needs {package}: install the extra "{extra}", with pip install ".[{extra}]"'
        ) from error
    return import_module(module)
