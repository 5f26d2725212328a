"""``python -m adrc_kit`` is the ``adrc-kit`` command."""

import sys

from adrc_kit.cli import main

if __name__ == "__main__":
    sys.exit(main())
