"""`python -m platoon` is the command too."""

import sys

from ._command import main

sys.exit(main())
