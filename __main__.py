"""`python -m hypersift` is the `hypersift` command."""

import sys

from .command import main

sys.exit(main())
