"""The form for what a file's columns leave open: constants, spellings and units."""

from collections.abc import Mapping, Sequence, Set
from typing import Any

from msgspec.structs import replace
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from engine.data.cells.dates import ORDERS, ORIGINS
from engine.data.fields import GIVE_THE_EXPIRY, GIVE_THE_STRIKE, GIVE_THE_TYPE, supplied_by
from engine.data.mapping import FileMapping
from engine.data.options import ANSWERS, ImportOptions
from widgets.parts import ComboBox

_FROM_FILE = "From the file"
_HEADINGS = {
    "": "None",
    "expiry": "Give the expiry",
    "days": "Give the days to expiry",
    "date": "Give the quote date",
    "type": "Give call or put",
    "date expiry": "Give the quote date, and the expiry",
    "expiry type": "Give the expiry, and call or put",
}
_HEADINGS_TIP = "What a row that heads a section says of the rows below it."
_ZONES = (
    *("America/New_York", "America/Chicago", "Europe/London", "Europe/Berlin", "Asia/Kolkata"),
    *("Asia/Shanghai", "Asia/Taipei", "Asia/Seoul", "Asia/Tokyo", "Australia/Sydney", "UTC"),
)
_OF_THE_IMPORT = ("symbol", "session")
_ANSWERED_AS = {"underlying": "spot", "matrix_holds": "values"}
"""The inputs whose import option has another name."""
_SUPPLIED_BY: Mapping[str, Set[str]] = {
    "date": {"date"},
    "expiry": GIVE_THE_EXPIRY,
    "type": {*GIVE_THE_TYPE, "volatility"},
    "strike": GIVE_THE_STRIKE,
    "underlying": {"underlying", "underlying_bid"},
}
"""Each constant of a file of quotes, and the columns that make it needless."""


class Details(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._form = QFormLayout(self)
        self._form.setContentsMargins(8, 8, 8, 8)
        self.inputs: dict[str, QLineEdit | QComboBox] = {}
        values = {"": "Choose", "price": "Prices", "volatility": "Implied volatilities"}
        self._choice("matrix_holds", "Matrix holds", "What each cell of the matrix is.", values)
        self._text("date", "Quote date", "The day on which every price in the file was quoted.")
        self._text("expiry", "Expiry", "The day on which every option in the file expires.")
        kinds = {"": "Choose", "C": "Calls", "P": "Puts"}
        self._choice("type", "Call or put", "What every option in the file is.", kinds)
        self._text("strike", "Strike", "For a file whose options all have one strike.")
        self._text("underlying", "Underlying price", "The spot price, for every quote. Optional.")
        self._named("symbol", "Symbol", "The underlying to take, or the name to give it.")
        self._named("series", "Bank or series", "The one to take, where the file holds several.")
        counts = {"": _FROM_FILE, "calendar": "Calendar time", "trading": "Trading days"}
        counts |= {"months": "Months", "weeks": "Weeks"}
        self._choice("day_count", "Time left is in", "What that column counts.", counts)
        self._choice("headings", "Section headings", _HEADINGS_TIP, _HEADINGS)
        orders = {"": _FROM_FILE, **{str(order): title for order, title in ORDERS.items()}}
        orders |= {name: f"Days from {origin.title}" for name, origin in ORIGINS.items()}
        self._choice("date_order", "Date order", "How to read a date such as 01/02/03.", orders)
        self._named("time_zone", "Time zone", "The exchange's. Times in UTC are moved into it.")
        self.suggest("time_zone", _ZONES)
        clocks = {"": _FROM_FILE, "exchange": "The exchange's time", "utc": "UTC"}
        self._choice("clock", "Times are in", "For times that have no offset.", clocks)
        marks = {"": _FROM_FILE, "point": "Point: 1,234.5", "comma": "Comma: 1.234,5"}
        self._choice("decimal", "Decimal mark", "How to read a number such as 1,234.", marks)
        units = {"": _FROM_FILE, "percent": "Percent: 5 is 5%", "decimal": "Decimal: 0.05 is 5%"}
        self._choice("unit", "Rates are in", "The unit of rates and yields, a year.", units)
        money = {"": _FROM_FILE, "money": "Money", "coin": "Coin: shares of the underlying"}
        self._choice("prices_in", "Prices are in", "Exchanges of coins quote in the coin.", money)
        scales = {1.0: "As written", **{10.0**n: f"Divide by {10**n:,}" for n in range(1, 5)}}
        self._choice("price_divisor", "Prices", "For prices in cents, or of a whole lot.", scales)
        of_strikes: dict[Any, str] = {"auto": _FROM_FILE, **scales}
        self._choice("strike_divisor", "Strikes", "Some vendors multiply them.", of_strikes)
        sessions = {"day": "Day", "after-hours": "After hours", "both": "Both"}
        self._choice("session", "Session", "The trading session to keep.", sessions)

    def fill(self, mapping: FileMapping, options: ImportOptions, stated: Mapping[str, str]) -> None:
        """`stated` is what the file's title gives, which stands unless it is typed over."""
        values: dict[str, Any] = dict(mapping.constants)
        values |= {name: getattr(mapping, name) for name in self.inputs if hasattr(mapping, name)}
        answers = {name: getattr(options, _ANSWERED_AS.get(name, name), "") for name in self.inputs}
        values |= {name: told for name, told in answers.items() if told}
        values["headings"] = " ".join(mapping.headings)
        if options.strike_divisor:
            values["strike_divisor"] = float(options.strike_divisor)
        self.blockSignals(True)
        for name, box in self.inputs.items():
            _set(box, values.get(name, ""))
        self.blockSignals(False)
        for name, hint in (
            ("date", "YYYY-MM-DD"),
            ("expiry", "YYYY-MM-DD"),
            ("underlying", "Optional"),
        ):
            self.inputs[name].setPlaceholderText(
                f"{stated[name]} (from the file)" if name in stated else hint
            )

    def suggest(self, name: str, choices: Sequence[str]) -> None:
        box = self.inputs[name]
        assert isinstance(box, QComboBox)
        if choices and list(choices) != [box.itemText(i) for i in range(box.count())]:
            typed = box.currentText()
            box.blockSignals(True)
            box.clear()
            box.addItems(choices)
            box.setEditText(typed)
            box.blockSignals(False)

    @property
    def options(self) -> list[str]:
        """The import options that the form stands in for."""
        names = (_ANSWERED_AS.get(name, name) for name in self.inputs)
        return [name for name in names if name in ANSWERS and name not in _OF_THE_IMPORT]

    def typed(self, name: str) -> str:
        return _get(self.inputs[name])

    def shaped(self, mapping: FileMapping) -> FileMapping:
        """With the choices that decide which other details matter."""
        if mapping.role != "quotes":
            return mapping
        return replace(
            mapping,
            headings=tuple(_get(self.inputs["headings"]).split()),
            matrix_holds=_get(self.inputs["matrix_holds"]) if mapping.matrix else "",
        )

    def show_for(self, mapping: FileMapping) -> None:
        """Offer only what matters, given the mapping's role and columns."""
        for name, box in self.inputs.items():
            self._form.setRowVisible(box, name in _wanted(mapping))

    def applied(self, mapping: FileMapping) -> tuple[FileMapping, dict[str, str]]:
        """The mapping with these details, and the answers that hold for this import only."""
        values = {name: _get(self.inputs[name]) for name in _wanted(mapping)}
        typed = ImportOptions.from_answers(
            {
                "date": values.get("date"),
                "expiry": values.get("expiry"),
                "spot": values.get("underlying"),
                "strike": values.get("strike"),
            }
        )
        constants = {"date": typed.date, "expiry": typed.expiry, "underlying": typed.spot}
        constants |= {"type": values.get("type", ""), "strike": typed.strike}
        answers = {name: values[name] for name in _OF_THE_IMPORT if values.get(name)}
        if not {"symbol", "contract"} & supplied_by(mapping.columns):
            constants["symbol"] = answers.get("symbol", "")
        settings = {name: value for name, value in values.items() if hasattr(mapping, name)}
        settings.pop("headings", None)
        constants = {name: value for name, value in constants.items() if value}
        return replace(mapping, constants=constants, **settings), answers

    def _text(self, name: str, title: str, tooltip: str) -> None:
        box = QLineEdit()
        box.textChanged.connect(self.changed)
        self._add(name, title, tooltip, box)

    def _choice(self, name: str, title: str, tooltip: str, choices: Mapping[Any, str]) -> None:
        box = ComboBox()
        for value, text in choices.items():
            box.addItem(text, value)
        box.activated.connect(self.changed)
        self._add(name, title, tooltip, box)

    def _named(self, name: str, title: str, tooltip: str) -> None:
        box = ComboBox()
        box.setEditable(True)
        box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        box.currentTextChanged.connect(self.changed)
        self._add(name, title, tooltip, box)

    def _add(self, name: str, title: str, tooltip: str, box: QLineEdit | QComboBox) -> None:
        box.setToolTip(tooltip)
        self.inputs[name] = box
        self._form.addRow(title, box)


def _wanted(mapping: FileMapping) -> set[str]:
    own = replace(mapping, constants={}).implied_fields
    fields, role = supplied_by([*mapping.columns, *own]), mapping.role
    wanted = {"date_order", "time_zone", "clock", "decimal"}
    if role == "quotes":
        wanted |= {name for name, columns in _SUPPLIED_BY.items() if not columns & fields}
        wanted |= {"symbol", "headings", *(["matrix_holds"] if mapping.matrix else [])}
        if mapping.matrix and fields & GIVE_THE_EXPIRY == {"days"}:  # which may skip holidays
            wanted.add("expiry")
        if "volatility" not in fields:
            wanted |= {"prices_in", "price_divisor", "strike_divisor"}
        if fields & {"days", "years"}:
            wanted.add("day_count")
    elif "time" in fields and "date" not in fields:
        wanted.add("date")
    if role not in ("quotes", "futures") and fields & {"series", "symbol"}:
        wanted.add("series")
    if role == "rates" or fields & {"rate", "yield"}:
        wanted.add("unit")
    if "session" in fields or mapping.day_hours:
        wanted.add("session")
    return wanted


def _get(box: QLineEdit | QComboBox) -> Any:
    if isinstance(box, QLineEdit):
        return box.text().strip()
    return box.currentText().strip() if box.isEditable() else box.currentData()


def _set(box: QLineEdit | QComboBox, value: Any) -> None:
    if isinstance(box, QLineEdit):
        box.setText(value)
    elif box.isEditable():
        box.setEditText(value)
    else:
        if value and box.findData(value) < 0:  # a mapping written by hand may hold any value
            box.addItem(str(value), value)
        box.setCurrentIndex(max(box.findData(value), 0))
