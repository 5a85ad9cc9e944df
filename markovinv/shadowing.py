"""Notices a user's own ``chains`` or ``builders`` module standing in front of ours."""

from importlib.util import find_spec
from pathlib import Path


def require_own_packages() -> None:
    home = Path(__file__).resolve().parent.parent
    for name in ("chains", "builders"):
        spec = find_spec(name)
        if spec and spec.origin and Path(spec.origin).resolve().parent != home / name:
            raise ImportError(
                f"{spec.origin} hides the package '{name}' that is part of markovinv. "
                "Rename that file, then restart Python.",
                name=name,
                path=spec.origin,
            )
