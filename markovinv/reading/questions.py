"""Reports all that a file leaves open at once, with a command line that settles it."""

import shlex
from collections.abc import Mapping
from typing import Any

from chains import InputError
from markovinv.reading.options import dashed


class OpenQuestions(InputError):
    """`guesses` are the options under which the reader went on, to find the other questions."""

    def __init__(self, lines: list[str], guesses: Mapping[str, Any], command: list[str] | None) -> None:
        super().__init__(lines, guesses, command)
        self.lines, self.guesses, self.command = lines, guesses, command

    def __str__(self) -> str:
        call = ", ".join(f"{name}={value!r}" for name, value in self.guesses.items())
        return f"{self.for_shell(self.command)}\nIn Python, pass {call}" if self.command else self._with("pass", call)

    def for_shell(self, command: list[str]) -> str:
        return self._with("run", shlex.join([*command, *as_flags(self.guesses)]))

    def _with(self, verb: str, remedy: str) -> str:
        guess = "these guesses are" if len(self.guesses) > 1 else "this guess is"
        return "\n".join([*self.lines, f"If {guess} right, {verb}:", f"  {remedy}"])


def as_flags(options: Mapping[str, Any]) -> list[str]:
    words = []
    for name, value in options.items():
        option, text = dashed(name), ",".join(value) if isinstance(value, tuple) else str(value)
        words += [option] if value is True else [f"{option}={text}"] if text.startswith("-") else [option, text]
    return words
