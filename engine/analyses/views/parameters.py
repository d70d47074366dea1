"""Each model's parameters by date, with a column for each parameter."""

from collections.abc import Iterator

from engine.analyses.priced import Priced
from engine.core.arrays import as_days
from engine.core.values import Column, Table
from engine.runtime.progress import checkpoint


def parameter_tables(priced: Priced) -> Iterator[Table]:
    """A row's `where` names its fit: the model under "fit", and the date."""
    for model in priced.models:
        checkpoint()
        own = priced.parameters[priced.parameters["model"] == model.id]
        if own.empty:
            continue
        wide = own.pivot(index=["date", "group"], columns="parameter", values="value")
        wide = wide[own["parameter"].unique()]
        dates, groups = (wide.index.get_level_values(name) for name in ("date", "group"))
        fits = priced.fits[priced.fits["model"] == model.id].set_index("date").loc[dates]
        status = fits["status"].where(fits["status"] != "fitted", "")
        remarks = {"At a bound": fits["at_bound"], "Status": status}
        yield Table(
            f"Parameters: {model.name}",
            [
                Column.of("Date", dates, "date"),
                *([Column.of("Group", groups, "text")] if any(groups) else []),
                *(Column.of(str(n), wide[n], "significant", decimals=6) for n in wide),
                *(Column.of(title, text, "text") for title, text in remarks.items() if any(text)),
            ],
            ["Each row is dated by the last date that its fit saw."],
            where=[{"fit": model.id, "date": date} for date in as_days(dates).astype(str).tolist()],
            listing=True,
        )
