"""Other people's files, which stay out of the checkout. Their tests are skipped unless a variable names the folder."""

import os
from pathlib import Path

VARIABLE = "LIFELOG_TEST_SHARED"
SHARED = Path(os.environ.get(VARIABLE) or f"{VARIABLE} is not set").absolute()
