"""One model's miss on each quote, and which model a table's cell speaks of."""

import numpy as np

from engine.analyses.measures import model_errors
from engine.analyses.priced import ModelPrices, Priced
from engine.core.arrays import Ints
from engine.core.values import Column, Table
from engine.models.loss import Loss, loss_errors
from engine.sample.contracts import Quotes
from engine.sample.dates import Stage


def model_of_cell(priced: Priced, table: Table, row: int, column: int) -> str:
    """The id of the model that heads the cell's column or row. Empty if there is none."""
    ids = {word: model.id for model in priced.models for word in (model.name, model.id)}
    own = table.columns[column]
    labels = [other.values[row] for other in (own, *table.columns) if other.kind == "text"]
    words = own.label, own.title, *own.title.replace(", ", " ").split(), *labels
    return next((ids[word] for word in words if word in ids), "")


def with_errors(quotes: Table, priced: Priced, model: ModelPrices, stage: Stage) -> Table:
    """The table of all quotes, with a model's price and errors right after the market's price."""
    prices = model.prices[stage]
    own = next(column for column in quotes.columns if column.values is prices)
    columns = [column for column in quotes.columns if column is not own]
    place = [column.id for column in columns].index("price") + 1
    columns[place:place] = [
        own,
        Column("Price error", model_errors(priced, model, stage, "price"), decimals=own.decimals),
        Column("IV error", model_errors(priced, model, stage, "volatility"), "percent", 2),
    ]
    return Table(quotes.title, columns, quotes.notes, id=quotes.id)


def worst_first(priced: Priced, model: ModelPrices, stage: Stage, rows: Ints, loss: Loss) -> Ints:
    """By the study's loss. The quotes that the model did not price come last."""
    quotes = Quotes.from_columns(priced.quotes)[rows]
    sizes = np.abs(loss_errors(quotes, model.prices[stage][rows], loss))
    return rows[np.argsort(-sizes, kind="stable")]
