"""Blocks, sums and wires on a schemdraw drawing, in one style."""

from collections.abc import Sequence
from io import BytesIO
from itertools import pairwise

import numpy as np
import sympy as sp
from matplotlib.figure import Figure
from schemdraw import Drawing
from schemdraw.elements import Element, Element2Term
from schemdraw.segments import Segment, SegmentCircle, SegmentPoly, SegmentText
from schemdraw.types import Halign

from .wiring import Node, Point, Wire, Wiring

# Okabe and Ito's colour-blind-safe vermilion, and tints of their sky blue, yellow and green.
INK, GREY, ACCENT = "#1a1a1a", "#555555", "#d55e00"
CONTROLLER, LIMITER, PLANT = "#e4f2fb", "#fbf7cf", "#d9f0ea"
THIN, THICK = 1.1, 2.6
SYMBOLS, WORDS, NOTES = 12.5, 10.0, 8.5  # type sizes in points
FONT = "DejaVu Sans"
INCHES_PER_UNIT = 0.445
MARGIN, TITLE_HEIGHT = 0.3, 0.7  # in units
SATURATION = [(-0.36, -0.22), (-0.16, -0.22), (0.16, 0.22), (0.36, 0.22)]


class Picture(Figure):
    """A figure that can say what it shows, as read off the blocks, wires and signs on it."""

    panels: Sequence[Wiring] = ()

    def laws(self) -> list[sp.Expr]:
        """Return the control law of each panel, with matrices as scalar symbols."""
        return [panel.law() for panel in self.panels if panel.limiters]

    def circuit(self) -> dict[str, tuple[int, int]]:
        """Return the two nodes of each part of the circuit, in the part's direction."""
        return self.panels[-1].circuit()

    def __repr__(self) -> str:
        return "<Diagram>"  # notebooks store it, and a measured size may round either way

    def _repr_png_(self) -> bytes:
        """Let Jupyter show the figure even before pyplot has set up its inline back end."""
        png = BytesIO()
        self.savefig(png, format="png", dpi=100, bbox_inches="tight")
        return png.getvalue()


class Sheet:
    """A drawing on which everything is placed by its centre, and listed in a panel's `wiring`."""

    def __init__(self) -> None:
        self.drawing = Drawing(show=False, color=INK, lw=THIN, font=FONT, mathfont="stix")
        self._panels: list[Wiring] = []
        self.new_panel((0, 0))

    def new_panel(self, origin: Point) -> None:
        """Begin a panel whose coordinates are measured from `origin`."""
        self.wiring, self._origin = Wiring(), np.array(origin)
        self._panels.append(self.wiring)
        self._add = self.drawing.add(Element().at(origin).theta(0)).segments.append

    def text(
        self,
        x: float,
        y: float,
        text: str,
        align: Halign = "center",
        colour: str = INK,
        size: float = SYMBOLS,
    ) -> None:
        """Write a symbol."""
        self.wiring.labels[x, y] = text
        self._add(
            SegmentText(
                (x, y), text, align=(align, "center"), color=colour, fontsize=size, zorder=5
            )
        )

    def note(
        self, x: float, y: float, text: str, align: Halign = "center", colour: str = GREY
    ) -> None:
        """Write a few words in small type."""
        self.text(x, y, text, align, colour, size=NOTES)

    def region(
        self, low: Point, high: Point, name: str, tint: str = CONTROLLER, indent: float = 0.15
    ) -> None:
        """Tint the area between two corners, and name it along its top."""
        corners = [low, (high[0], low[1]), high, (low[0], high[1])]
        self._add(SegmentPoly(corners, fill=tint, color=tint, zorder=0))
        self.note(low[0] + indent, high[1] - 0.28, name, "left")

    def polygon(self, corners: Sequence[Point], fill: str = "white") -> None:
        """Draw a block of any shape."""
        self._add(SegmentPoly(corners, fill=fill, zorder=3))

    def block(
        self,
        x: float,
        y: float,
        text: str = "",
        width: float = 0.9,
        height: float = 0.85,
        fill: str = "white",
    ) -> Node:
        """Draw a box with a formula or a word in it."""
        left, right, bottom, top = x - width / 2, x + width / 2, y - height / 2, y + height / 2
        self.polygon([(left, bottom), (right, bottom), (right, top), (left, top)], fill)
        if text:
            self.text(x, y, text, size=SYMBOLS if text.startswith("$") else WORDS)
        return Node(x, y, width, height)

    def icon(self, x: float, y: float, curve: Sequence[Point], fill: str = "white") -> Node:
        """Draw a box that shows a curve, given relative to its centre."""
        self._add(Segment([(x + dx, y + dy) for dx, dy in curve], lw=1.5, zorder=4))
        return self.block(x, y, width=1.05, fill=fill)

    def limiter(
        self, x: float, y: float, name: str = "limiter", curve: Sequence[Point] = SATURATION
    ) -> Node:
        """Draw a limiter's block with its name above."""
        self.note(x, y + 0.72, name)
        self.wiring.limiters.append(self.icon(x, y, curve, LIMITER))
        return self.wiring.limiters[-1]

    def sum(self, x: float, y: float, colour: str = INK) -> Node:
        """Draw a summing point. The wires that enter it bring their signs."""
        self._add(SegmentCircle((x, y), 0.19, color=colour, fill="white", zorder=3))
        self.wiring.sums.append(Node(x, y, 0.38, 0.38))
        return self.wiring.sums[-1]

    def dot(self, x: float, y: float, vector: bool = False) -> Node:
        """Draw a branch point."""
        self._add(SegmentCircle((x, y), 0.09 if vector else 0.06, fill=INK, zorder=3))
        return Node(x, y)

    def wire(
        self, *path: Node | Point, sign: str = "+", vector: bool = False, colour: str = INK
    ) -> None:
        """Draw a signal's path through blocks, sums and corners, with an arrow into each block.

        Each step is horizontal or vertical. `sign` is written at every sum that the path enters.
        """
        stops = [Node(*stop) for stop in path]
        blocks = [i for i, stop in enumerate(stops) if stop.width]
        for start, end in pairwise(sorted({0, *blocks, len(stops) - 1})):
            wire = Wire(stops[start : end + 1], sign if stops[end] in self.wiring.sums else "")
            self.wiring.wires.append(wire)
            self._arrow(wire, vector, colour)

    def _arrow(self, wire: Wire, vector: bool, colour: str) -> None:
        route = wire.route
        x, y = route[-1].edge(route[-2])
        points = [route[0].edge(route[1]), *(corner[:2] for corner in route[1:-1]), (x, y)]
        line = Segment(points, color=colour, capstyle="square", joinstyle="miter", arrow="->")
        sizes = (THICK, 0.24, 0.25) if vector else (THIN, 0.16, 0.21)
        line.lw, line.arrowwidth, line.arrowlength = sizes
        self._add(line)
        if wire.sign:
            # Each sign lies clockwise of its arrow, so no two ever share a corner of the sum.
            dx, dy = np.sign(route[-2].x - x), np.sign(route[-2].y - y)
            along, aside = 0.28, 0.36 if vector else 0.3
            x, y = x + along * dx + aside * dy, y + along * dy - aside * dx
            self.text(x, y, f"${wire.sign}$", colour=colour, size=11.5)

    def part(self, element: Element2Term, start: Point, end: Point, colour: str) -> None:
        """Draw a part of a circuit between two points."""
        self.drawing.add(element.endpoints(self._origin + start, self._origin + end).color(colour))
        ends = (end, start) if element.params.get("reverse") else (start, end)
        self.wiring.parts.append((type(element).__name__, *ends))

    def figure(self, title: str = "") -> Picture:
        """Render all that was drawn, at the same scale for every diagram."""
        figure = Picture(dpi=100, facecolor="white")
        figure.set_layout_engine("none")
        figure.panels = self._panels
        figure.text(0.01, 0.995, title, va="top", size=WORDS, color=GREY, family=FONT)
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
        self.drawing.draw(show=False, canvas=axes)
        axes.update_datalim([text.get_position() for text in axes.texts])
        left, bottom, right, top = axes.dataLim.padded(MARGIN).extents
        if title:
            top += TITLE_HEIGHT
        axes.set(xlim=(left, right), ylim=(bottom, top))
        figure.set_size_inches((right - left) * INCHES_PER_UNIT, (top - bottom) * INCHES_PER_UNIT)
        return figure
