"""Estimates as columns that know their standard errors and significance."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.core.values import Column, Kind
from engine.stats.regression import Coefficient


def estimate_with_t(
    title: str,
    estimates: Sequence[Coefficient],
    kind: Kind = "significant",
    decimals: int = 4,
    *,
    t_title: str = "",
    group: str = "",
    label: str = "",
) -> list[Column]:
    """The estimates, and beside them their t-statistics."""
    values = Column.of(
        title,
        [estimate.value for estimate in estimates],
        kind,
        decimals=decimals,
        group=group,
        label=label,
        standard_errors=np.array([estimate.standard_error for estimate in estimates], float),
        p_values=np.array([estimate.p for estimate in estimates], float),
    )
    t = Column.of(t_title or f"t ({title})", [e.t for e in estimates], decimals=2, supports=title)
    return [values, replace(t, group=group, label="t") if group else t]
