import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QImage, QPainter

from widgets.plots.marks import Marks, Stamps


def ink_of(shape, sharpness):
    """How much is painted, and where its centre lies, in the page's units."""
    image = QImage(40 * sharpness, 40 * sharpness, QImage.Format.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(sharpness)
    image.fill(Qt.GlobalColor.transparent)
    with QPainter(image) as painter:
        shape.paint(painter, 5 + 10 * shape.x, 35 - 10 * shape.y)
    ink = np.frombuffer(image.constBits(), np.uint32).reshape(image.height(), -1) >> 24
    centre = [((places + 0.5) * ink).sum() / ink.sum() for places in np.indices(ink.shape)]
    return ink.sum() / sharpness**2, np.array(centre) / sharpness


@pytest.mark.parametrize("sharpness", [1, 2])
def test_a_stamped_dot_lies_within_half_a_pixel_of_a_drawn_one(qapp, sharpness):
    x, y, red = np.array([2.27, 1e12]), np.array([0.64, 1.0]), QColor("red")
    amount, centre = ink_of(Stamps(x, y, 0, "o", 4.5, red), sharpness)
    drawn_amount, drawn_centre = ink_of(Marks(x[:1], y[:1], 0, "o", 4.5, red), sharpness)
    assert drawn_centre == pytest.approx([28.6, 27.7], abs=0.1)
    assert centre == pytest.approx(drawn_centre, abs=0.5)
    assert amount == pytest.approx(drawn_amount, rel=0.1)
