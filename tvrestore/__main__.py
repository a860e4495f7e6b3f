"""`python -m tvrestore` is the command `tvrestore`."""

import sys

from tvrestore.cli import main

if __name__ == "__main__":
    sys.exit(main())
