"""A parameter as a slider moves it."""

import math
from dataclasses import dataclass

import numpy as np

from engine.inspection.key import Key
from engine.inspection.restored import RestoredFit
from engine.inspection.uncertainty import AT_MAXIMUM, AT_MINIMUM, HELD, LOOSE, Uncertainty, slopes
from engine.models.base import Parameter

NO_EFFECT = "moves no price"

_REACH = 0.1
"""At either end of a slider, prices have moved by about so much volatility."""
_IN_BRIEF = {
    HELD: "held",
    AT_MINIMUM: "minimum",
    AT_MAXIMUM: "maximum",
    LOOSE: "loose",
    NO_EFFECT: "no effect",
}


@dataclass(frozen=True)
class Slider:
    """A slider's range. Its travel is finest around the fitted value."""

    key: Key
    parameter: Parameter
    fitted: float
    low: float
    high: float
    standard_error: float
    remark: str

    @property
    def in_brief(self) -> str:
        """The standard error, or why there is none."""
        if math.isfinite(self.standard_error) and self.remark != NO_EFFECT:
            return f"± {self.standard_error:.2g}"
        return _IN_BRIEF.get(self.remark, self.remark)

    def share(self, value: float) -> float:
        """How far along the slider a value lies, from 0 to 1."""
        first, last, here = map(self._bent, (self.low, self.high, value))
        return min(max((here - first) / (last - first), 0), 1)

    def value(self, share: float) -> float:
        bent = (1 - share) * self._bent(self.low) + share * self._bent(self.high)
        return min(max(self.fitted + bent * abs(bent), self.low), self.high)

    def _bent(self, value: float) -> float:
        return math.copysign(math.sqrt(abs(value - self.fitted)), value - self.fitted)


def sliders(restored: RestoredFit, uncertainty: Uncertainty, group: str) -> list[Slider]:
    """For a group's parameters, and those that all groups share."""
    rows = zip(uncertainty.keys, uncertainty.standard_errors, uncertainty.remarks, strict=True)
    options, found = restored.day.quotes.without_prices(), []
    vega = np.nan_to_num(restored.day.quotes.vega)
    for key, error, remark in (row for row in rows if row[0].group in ("", group)):
        parameter, value = restored.declared[key], restored.value(key)
        slope = np.nan_to_num(slopes(restored, [key], lambda moved: moved.prices(options))[:, 0])
        gradient, size = np.linalg.norm(slope), np.linalg.norm(vega[slope != 0])
        reach = _REACH * size / gradient if gradient and size else abs(value) or 1.0
        low, high = max(value - reach, parameter.lower), min(value + reach, parameter.upper)
        low, high = min(low, value), max(high, value)
        remark = NO_EFFECT if not gradient and remark in ("", LOOSE) else remark
        found.append(Slider(key, parameter, value, low, high, float(error), remark))
    return [slider for slider in found if slider.low < slider.high]
