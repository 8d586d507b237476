"""A page's line chart, drawn again for a PDF."""

import re

from reportlab.graphics import shapes
from reportlab.lib import colors

from portal.ui.charts import Chart

HEIGHT, LEFT, BOTTOM, TOP = 170, 40, 34, 8
# After the utility's own colour, as in the style sheet.
TONES = ("#d08600", "#5b8fd6", "#b9c4ca", "#b5483f")
INK, RULE = colors.HexColor("#55636b"), colors.HexColor("#dde3e6")


def line_drawing(chart: Chart, width: float, colour: str) -> shapes.Drawing:
    drawing = shapes.Drawing(width, HEIGHT)

    def place(x: float, y: float) -> tuple[float, float]:
        return LEFT + (width - LEFT) * x / 100, HEIGHT - TOP - (HEIGHT - TOP - BOTTOM) * y / 100

    def write(x: float, y: float, text: str, anchor: str) -> None:
        drawing.add(shapes.String(x, y, str(text), fontName="Body", fontSize=7, fillColor=INK, textAnchor=anchor))

    for y, text in chart.y_ticks:
        drawing.add(shapes.Line(*place(0, y), *place(100, y), strokeColor=RULE, strokeWidth=0.5))
        write(LEFT - 4, place(0, y)[1] - 2, text, "end")
    for x, text in chart.x_ticks:
        write(place(x, 0)[0], BOTTOM - 11, text, "middle")
    tones = [colors.HexColor(tone) for tone in (colour, *TONES)]
    for path, tone in zip(chart.paths, tones, strict=False):
        for stroke in path.split("M")[1:]:
            points = [n for x, y in re.findall(r"([\d.]+) ([\d.]+)", stroke) for n in place(float(x), float(y))]
            drawing.add(shapes.PolyLine(points, strokeColor=tone, strokeWidth=1.3))
    for index, (name, tone) in enumerate(zip(chart.legend, tones, strict=False)):
        x = place(100 * index / len(chart.legend), 0)[0]
        drawing.add(shapes.Rect(x, 4, 6, 6, fillColor=tone, strokeColor=None))
        write(x + 9, 4, name, "start")
    return drawing
