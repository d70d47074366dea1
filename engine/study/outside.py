"""Enter each column of the market's predictions as a model."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, cycle

import numpy as np

from engine.core.ids import id_from, unused_id
from engine.models.attempt import Fits
from engine.models.outside import Outside
from engine.models.registry import MODELS
from engine.presentation import palette
from engine.sample.dates import Stage
from engine.sample.matching import matched_rows, predicted_prices
from engine.sample.sample import Sample
from engine.study.entrants import Entrant
from engine.study.fitting import Fitted


def outside_entrants(
    sample: Sample, stages: Sequence[Stage], own: Sequence[Entrant]
) -> Iterator[tuple[Entrant, Fitted]]:
    """Their prices are those of the stage that is judged. A study without models takes none."""
    market, quotes = sample.valuation.market, sample.quotes.iloc[sample.earlier :]
    ids, names = {*MODELS.classes, *(each.id for each in own)}, {each.name for each in own}
    taken = {each.colour for each in own}
    colours = chain((c for c in palette.CYCLE if c not in taken), cycle(palette.TWINS))
    nothing = np.broadcast_to(np.nan, len(quotes))
    for place, file in enumerate(market.predictions if own else ()):
        rows = matched_rows(file, quotes, market.symbol)
        for column in map(str, file.prices):
            wanted = column if re.fullmatch(r"\w[\w-]*", column) else id_from(column) or Outside.id
            ids.add(own_id := unused_id(f"my-{wanted}" if wanted in ids else wanted, ids))
            names.add(name := column if own_id == wanted and column not in names else own_id)
            prices = dict.fromkeys(stages, nothing)
            prices[stages[-1]] = predicted_prices(file, column, rows)
            model = Outside(file=place, column=column)
            yield Entrant(own_id, name, next(colours), model), Fitted(Fits(), prices, nothing)
