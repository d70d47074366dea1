"""Time Smilebench beside its peers, and check that their answers agree."""

import os

os.environ["SMILEBENCH_CACHE"] = "off"  # or a second run would time the store
