"""The errors that the toolkit raises."""

from chains.interval import Interval


class InputError(ValueError):
    """An argument is not valid. The message names it and says what it was.

    Examples
    --------
    >>> import markovinv as mi
    >>> mi.Pmf.poisson(-1)
    Traceback (most recent call last):
    chains.errors.InputError: mean must be a finite number of at least 0, not -1
    """


class NotUniqueError(ValueError):
    """The long-run behaviour depends on the start, so the question has several answers."""


class ConvergenceError(RuntimeError):
    """A solver stopped short of the tolerance.

    Attributes
    ----------
    bracket : Interval or None
        The bounds reached on the number sought. They hold, however wide they are.
    residual : float or None
        The residual reached, where a distribution was sought.
    """

    def __init__(self, message: str, bracket: Interval | None = None, residual: float | None = None) -> None:
        super().__init__(message)
        self.bracket = bracket
        self.residual = residual


class TooLargeError(MemoryError):
    """A problem does not fit in the memory allowed.

    Attributes
    ----------
    states : int or None
        The number of states needed, or found so far.
    bytes_needed, bytes_available : int or None
        The memory that the problem needs, and the limit that it passed.
    """

    def __init__(
        self,
        message: str,
        states: int | None = None,
        bytes_needed: int | None = None,
        bytes_available: int | None = None,
    ) -> None:
        super().__init__(message)
        self.states = states
        self.bytes_needed = bytes_needed
        self.bytes_available = bytes_available
