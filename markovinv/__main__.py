"""``python -m markovinv``."""

import sys

from markovinv.command_line import main

if __name__ == "__main__":
    sys.exit(main())
