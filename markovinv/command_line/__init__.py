"""The command line, and the files that only it reads and writes."""

from markovinv.command_line.commands import main

__all__ = ["main"]
