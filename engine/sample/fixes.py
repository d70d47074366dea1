"""The imports that supply what a sample lacks."""

from engine.core.notices import Fix

QUOTES = Fix("Load quotes…", "import", "quotes")
UNDERLYING = Fix("Load the closes…", "import", "underlying")
FUTURES = Fix("Load futures…", "import", "futures")
RATES = Fix("Load rates…", "import", "rates")
SPOT = Fix("Give the spot…", "import", "spot")
MAPPING = Fix("Check the import…", "import", "mapping")
