"""`python3 -m qlbgk` is `qlbgk-plot`."""

import sys

from .cli import main

sys.exit(main())
