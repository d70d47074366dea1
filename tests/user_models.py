"""Change a model's file, and take back the models that a test has loaded."""

from engine.models.source import LOADED


def edit(path, old, new):
    """The line on which the change begins."""
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")
    return text[: text.index(old)].count("\n") + 1


def forget_models():
    from engine.models.registry import MODELS

    while LOADED:
        del MODELS.classes[LOADED.popitem()[0]]


def slipping(folder, slip, *, method="formula", when="later", name="slips"):
    """The file of a Black-Scholes model whose `method` runs the line `slip` `when` that holds.

    "later" is from 2024-04-25 on, and the loader's trial is of an earlier date.
    """
    lines = {"formula": "pass", "fit": "pass", "delta": "pass", method: f"if {when}: {slip}"}
    path = folder / f"{name}.py"
    path.write_text(_SLIPPING.format(name=name, **lines), encoding="utf-8")
    return path


_SLIPPING = """\
import ctypes, os, pathlib, sys, time

import numpy as np

from engine.models.base import Fit, Parameter
from engine.models.calibrated import CalibratedModel

LATER = np.datetime64("2024-04-25")


def say_begun():
    pathlib.Path(__file__).with_suffix(".begun").touch()


def loop():
    say_begun()
    while True:
        pass


def hold_the_interpreter():
    say_begun()
    sum(range(10**15))  # one call into C, which neither signals nor other threads interrupt


class Slips(CalibratedModel, frozen=True, kw_only=True):
    id = "{name}"
    parameters = (Parameter("sigma", 0.01, 5.0, 0.2),)
    level_parameter = "sigma"

    def black_limit(self, sigma):
        return dict(sigma=sigma)

    def formula(self, values, contracts):
        prices, later = contracts.black_price(values[0]), contracts.date.max() >= LATER
        {formula}
        return prices

    def fit(self, known):
        fit, later = super().fit(known), known.history.today >= LATER
        {fit}
        return fit

    def delta(self, fit, contracts, history):
        later = contracts.date.max() >= LATER
        {delta}
        return super().delta(fit, contracts, history)
"""
