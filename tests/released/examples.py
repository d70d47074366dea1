"""The files that release 1.0.0 stores, and what it reads in them.

Only that release may write them. From a checkout of it, run:

    PYTHONPATH=. python PATH/TO/tests/released/examples.py
"""

import hashlib
import json
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

import engine
from engine.data.mapping import FileMapping
from engine.study.files import preset_names, save_study
from engine.study.project import Project, save_project

FOLDER = Path(__file__).parent
PROJECT = FOLDER / "project-1.smilebench"
MAPPING = FOLDER / "mapping-1.toml"
STUDIES = FOLDER / "studies-1"
EXPECTED = FOLDER / "expected.json"
QUOTES, INDEX = FOLDER / "quotes.csv", FOLDER / "index.csv"


def market():
    return engine.load_market(quotes=QUOTES, underlying=INDEX, rates=2.0, mapping=MAPPING)


def contents(project):
    """A digest of each thing that a user of the release could see in the project."""
    quotes = project.market.quotes[["date", "expiry", "strike", "is_call", "close", "volume"]]
    found = {"quotes": digest(_as_text(quotes)), "on other data": digest(project.on_other_data)}
    for run in project.runs:
        priced = run.priced
        parts = {
            "words": [run.market_name, run.findings, run.conventions, run.warnings],
            "origin": [run.version, run.finished, [source.name for source in run.sources]],
            "fits": priced.fits[["date", "model", "status", "loss"]].pipe(_as_text),
            "parameters": priced.parameters[["date", "model", "parameter", "value"]].pipe(_as_text),
            "prices": [[m.id, m.name, m.deltas, dict(m.prices)] for m in priced.models],
            "tables": [
                [t.title, t.notes, t.unavailable, [[c.title, c.values, c.best] for c in t.columns]]
                for t in run.tables
            ],
            "figures": [
                [f.title, f.notes, f.x_axis.label, [[s.name, s.x, s.y] for s in f.series]]
                for f in run.figures
            ],
        }
        found |= {f"{run.study.name}: {name}": digest(part) for name, part in parts.items()}
    return found


def _as_text(frame):
    return frame.to_csv(lineterminator="\n")  # on Windows too


def digest(value):
    def plain(item):
        return item.tolist() if isinstance(item, np.ndarray) else str(item)

    return hashlib.sha256(json.dumps(value, default=plain).encode()).hexdigest()[:16]


def meaning(results):
    """How many quotes a study keeps, and each model's RMSE in each stage."""
    market_prices = results.priced.quotes["price"].to_numpy()
    errors = {
        f"{model.id} {stage}": prices - market_prices
        for model in results.priced.models
        for stage, prices in model.prices.items()
    }
    return {"quotes": len(market_prices)} | {
        name: float(np.sqrt(np.nanmean(error**2)))
        for name, error in errors.items()
        if np.isfinite(error).any()
    }


def write_data():
    """The end of the simulated market, in a layout that cannot be read without its mapping."""
    sample = engine.sample_market()
    quotes = sample.quotes[sample.quotes["date"] >= "2024-04-22"]
    kept = quotes["expiry"].isin(sorted(quotes["expiry"].unique())[:3])
    quotes = quotes[kept & quotes["strike"].isin(sorted(quotes["strike"].unique())[::2])]
    columns = {
        "date": ("Feld A", quotes["date"].dt.strftime("%d.%m.%Y")),
        "expiry": ("Feld B", quotes["expiry"].dt.strftime("%d.%m.%Y")),
        "strike": ("Feld C", (quotes["strike"] * 100).astype(int)),
        "type": ("Feld D", np.where(quotes["is_call"], "C", "P")),
        "close": ("Feld E", ((quotes["bid"] + quotes["ask"]) / 2).round(2)),
        "volume": ("Feld F", quotes["volume"].astype(int)),
    }
    pd.DataFrame(dict(columns.values())).to_csv(QUOTES, sep=";", decimal=",", index=False)
    sample.closes.tail(300).round(2).rename("close").to_csv(INDEX)
    labels = {field: label for field, (label, _) in columns.items()}
    mapping = FileMapping(
        name="Broker",
        role="quotes",
        header=tuple(labels.values()),
        header_row=1,
        date_order="dmy",
        decimal="comma",
        strike_divisor=100.0,
        columns=labels,
        constants={"symbol": "SIM"},
    )
    MAPPING.write_text(mapping.to_toml())


def write_examples():
    write_data()
    STUDIES.mkdir(exist_ok=True)
    data, runs = market(), {}
    for name in preset_names():
        study = engine.load_study(name)
        if name == "league":  # one that a user has changed, and short enough to run in a test
            study = study.replace(dates=study.dates.replace(first=date(2024, 4, 29)))
        save_study(study, STUDIES / f"{name}.toml")
        runs[name] = engine.run_study(data, study, workers=1)
    project = Project(data, runs["league"].study, (runs["implied-index"], runs["league"]))
    save_project(project, PROJECT)
    expected = {"project": contents(project), "studies": {n: meaning(r) for n, r in runs.items()}}
    EXPECTED.write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    assert engine.study.project.file.FORMAT == 1, __doc__
    write_examples()
