"""Scenes as ReportLab drawings."""

from typing import Any, cast

import numpy as np
from reportlab.graphics.shapes import Drawing, Polygon, PolyLine, String
from reportlab.lib.colors import HexColor

from lifelog.web.charts.scene import Scene
from lifelog.web.formatting import BANDS

BAND_COLOURS = dict(zip(BANDS, map(HexColor, ["#6b0f3a", "#d1356f", "#2b83ba", "#f2b84b", "#c96a12"]), strict=True))
STYLES = {  # colour and line width
    "target": ("#eaf3f9", 0),
    "outer": ("#c3d9ea", 0),
    "inner": ("#7fb0d4", 0),
    "median": ("#0d3c5c", 1.8),
    "grid": ("#d5dbe0", 0.4),
    "low-edge": ("#d1356f", 0.7),
    "high-edge": ("#c96a12", 0.7),
    "trace": ("#0d3c5c", 0.7),
    "low-trace": ("#d1356f", 1.4),
}


def scene_drawing(scene: Scene, *, width: float, font: str, margin: float = 0) -> Drawing:
    """`margin` is the room on the left for the scale."""
    drawing = Drawing(width, scene.height)
    for path in scene.paths:
        colour, thickness = STYLES[path.style.split()[0]]
        points = np.column_stack([margin + path.x * (width - margin), scene.height - path.y]).ravel().tolist()
        if path.filled:
            drawing.add(Polygon(points, fillColor=HexColor(colour), strokeColor=None))
        else:
            line = points + points[-2:]  # a lone reading becomes a dot
            drawing.add(
                PolyLine(line, strokeColor=HexColor(colour), strokeWidth=thickness, strokeLineCap=1, strokeLineJoin=1)
            )
    for label in scene.labels:
        in_margin = "y" in label.style.split()
        x, y = margin + label.x * (width - margin) - 4 * in_margin, scene.height - label.y + (1.5 if in_margin else 6)
        drawing.add(String(x, y, label.text, fontName=font, fontSize=7, textAnchor=cast(Any, label.anchor)))
    return drawing


def bands_drawing(percents: list[float], *, width: float, height: float) -> Drawing:
    """Stacked upwards, beside a table that lists the bands from the top down."""
    drawing = Drawing(width, height)
    for place, (band, percent) in enumerate(zip(BANDS, percents, strict=True)):
        bottom, tall = height * sum(percents[:place]) / 100, height * percent / 100
        corners = [0, bottom, width, bottom, width, bottom + tall, 0, bottom + tall]
        drawing.add(Polygon(corners, fillColor=BAND_COLOURS[band], strokeColor=None))
    return drawing
