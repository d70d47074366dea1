"""The colours of everything in a plot but its data."""

from dataclasses import dataclass

from PySide6.QtGui import QColor, QPalette


@dataclass(frozen=True)
class Inks:
    paper: QColor
    text: QColor
    pixel: float = 1.0
    """How many of the device's pixels make one of ours. Qt does not scale a plot's pens."""

    @classmethod
    def of(cls, palette: QPalette, pixel: float) -> "Inks":
        active, role = QPalette.ColorGroup.Active, QPalette.ColorRole
        return cls(palette.color(active, role.Base), palette.color(active, role.Text), pixel)

    @property
    def is_dark(self) -> bool:
        return self.paper.lightness() < 128

    @property
    def quiet(self) -> QColor:
        return self.tint(self.text, 0.68)

    @property
    def caution(self) -> QColor:
        return QColor("#ffab5e" if self.is_dark else "#a04000")

    def tint(self, colour: QColor, strength: float) -> QColor:
        """From the paper's colour at 0 to `colour` at 1."""
        ends = [(c.redF(), c.greenF(), c.blueF()) for c in (self.paper, colour)]
        return QColor.fromRgbF(*(a + strength * (b - a) for a, b in zip(*ends, strict=True)))


PRINT = Inks(QColor("white"), QColor("black"))
