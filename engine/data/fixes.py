"""The import options that put a file's reading right."""

from engine.core.notices import Fix

MAPPING = Fix("Map the columns…", "import", "mapping")
DATE = Fix("Give the date…", "import", "date")
SPOT = Fix("Give the spot…", "import", "spot")
SESSIONS = Fix("Read both sessions", "import", "session", "both")
SHEET = Fix("Choose a sheet…", "import", "sheet")
PERCENT = Fix("Read as percent", "import", "unit", "percent")
UNDERLYING = Fix("Load the closes…", "import", "underlying")
EXPIRY = Fix("Give the expiry…", "import", "expiry")
EXPIRIES = Fix("Give the expiries…", "import", "expiries")
STRIKES_AS_WRITTEN = Fix("Keep the strikes", "import", "strike_divisor", "1")
STRIKES_IN_CENTS = Fix("Divide the strikes by 100", "import", "strike_divisor", "100")
PRICES_AS_WRITTEN = Fix("Keep the prices", "import", "prices_in", "money")
TIME_ZONE = Fix("Give the time zone…", "import", "time_zone")
CALENDAR_DAYS = Fix("Count calendar days", "import", "day_count", "calendar")
MONTHS = Fix("Count months", "import", "day_count", "months")
LOCAL_TIMES = Fix("Keep the times", "import", "clock", "exchange")
UTC = Fix("Read as UTC", "import", "clock", "utc")
