"""The error that reports all the questions about a file at once, with a command line that answers them."""

import shlex
from collections.abc import Mapping

from chains import InputError
from markovinv.reading.options import OptionValue, dashed


class OpenQuestions(InputError):
    """A file has more than one plausible reading.

    `lines` are the questions. `guesses` are the options with which reading went on, to find the other questions.
    `command` reads the file with the user's other options, and is None for a DataFrame.
    """

    def __init__(self, lines: list[str], guesses: Mapping[str, OptionValue], command: list[str] | None) -> None:
        super().__init__(lines, guesses, command)
        self.lines = lines
        self.guesses = guesses
        self.command = command

    def __str__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.guesses.items())
        if self.command:
            return f"{self.for_shell(self.command)}\nIn Python, pass {arguments}"
        return self._message("pass", arguments)

    def for_shell(self, command: list[str]) -> str:
        """Return the questions, followed by `command` with the guesses added as flags."""
        return self._message("run", shlex.join([*command, *as_flags(self.guesses)]))

    def _message(self, verb: str, remedy: str) -> str:
        subject = "these guesses are" if len(self.guesses) > 1 else "this guess is"
        return "\n".join([*self.lines, f"If {subject} right, {verb}:", f"  {remedy}"])


def as_flags(options: Mapping[str, OptionValue]) -> list[str]:
    """Spell options as the words of a command line."""
    words = []
    for name, value in options.items():
        text = ",".join(value) if isinstance(value, tuple) else str(value)
        if value is True:
            words.append(dashed(name))
        elif text.startswith("-"):
            # As a word of its own, the value would be taken for another flag.
            words.append(f"{dashed(name)}={text}")
        else:
            words += [dashed(name), text]
    return words
