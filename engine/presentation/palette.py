"""Colour-blind-safe colours, after Okabe and Ito and after Tol, that read on light and dark."""

BLUE = "#0077bb"
ORANGE = "#ee7733"
GREEN = "#009e73"
MAGENTA = "#ee3377"
SKY = "#33bbee"
GOLD = "#ddaa33"
PURPLE = "#aa4499"
RED = "#cc3311"
OLIVE = "#999933"
INDIGO = "#7766dd"
ROSE = "#cc79a7"
BROWN = "#a0683c"
GREY = "#888888"
SLATE = "#5f7f96"

CYCLE = (BLUE, ORANGE, GREEN, MAGENTA, SKY, GOLD, PURPLE, RED, OLIVE, INDIGO)
"""For series that belong to no model, in order of use."""
TWINS = ("#117733", "#882255", "#44aa99", "#cc6677")
"""For a model that is listed again, once the colours above are taken."""
