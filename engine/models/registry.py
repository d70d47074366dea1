"""Every model. To add one, name its file here."""

from engine.core.registry import Registry
from engine.models.base import Model

MODELS = Registry(
    "model",
    Model,
    "engine.models",
    [
        "bs",
        "adhoc",
        "svi",
        "sabr",
        "essvi",
        "walk",
        "cev",
        "csr",
        "corrado_su",
        "merton",
        "kou",
        "vg",
        "nig",
        "heston",
        "bates",
        "double_heston",
        "rough_heston",
        "hn",
        "hn_options",
        "component",
        "ngarch",
        "learning",
        "hv",
        "garch",
        "implied_averages",
        "garch_implied",
        "implied_index",
        "robust",
        "smooth",
        "american",
    ],
)
