"""`python -m exogrid`."""

import sys

from exogrid.cli import main

if __name__ == "__main__":
    sys.exit(main())
