"""`python -m extomo` is the `extomo` command."""

import sys

from extomo.cli import main

sys.exit(main())
