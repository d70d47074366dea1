"""Two dates of quotes, the later of which a schedule forecasts from the earlier."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

from engine.core.arrays import Floats
from engine.sample.contracts import Quotes


@dataclass(frozen=True, eq=False)
class Transition:
    """What a learner is trained on."""

    before: Quotes
    after: Quotes
    fitted: Floats | None = None
    """For a learner that corrects a model: that model's prices of `before`, in sample."""
    forecast: Floats | None = None
    """And its prices of `after`, as it gave them out of sample."""

    @cached_property
    def key(self) -> bytes:
        """Equal for two transitions exactly when their values are."""
        columns = [getattr(q, name) for q in (self.before, self.after) for name in q.__match_args__]
        digest = hashlib.sha256(b"%d" % len(self.before))
        for values in (*columns, self.fitted, self.forecast):
            digest.update(b"" if values is None else values.tobytes())
        return digest.digest()
