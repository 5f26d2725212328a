"""What a diagram connects to what, and the control law or the circuit that follows from it."""

import math
import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy.sparse.csgraph import connected_components

from ...paper.symbols import b0, lam, r, u_lim, y, z_inv

Point = tuple[float, float]

_TOUCHING = 1e-6  # coordinates are typed in, so two that are meant to meet differ only by rounding
_SIGNS = {"+": 1, "-": -1}
_INPUTS = {"r": r, "y": y}
_SIGNALS = {"r", "y", "e", "u", "u_lim"}
_SOURCES_OF_Y = {"plant", "sampler"}  # blocks at which the reading of a controller stops
_CONDUCTORS = {"Line", "MeterA"}  # parts of a circuit whose two ends are one node
_FACTORS = {"z^-1": z_inv, "-1": -1, "int": 1 / lam, "1/b_0": 1 / b0}
_NAMES = {"k_1/b_0": "k1_b0", "(k^T1)": "K", "c^T": "cT", "low-pass": "low_pass"}


class Node(NamedTuple):
    """The centre and size of something that a wire starts or ends at."""

    x: float
    y: float
    width: float = 0.0
    height: float = 0.0

    def edge(self, towards: "Node") -> Point:
        """Return the middle of the side that faces a node in the same row or column."""
        return (
            self.x + np.sign(towards.x - self.x) * self.width / 2,
            self.y + np.sign(towards.y - self.y) * self.height / 2,
        )


class Wire(NamedTuple):
    """A wire as it was drawn: its stops, and the sign at its arrowhead."""

    route: list[Node]
    sign: str

    def distance(self, point: Point) -> float:
        """Return how far a point is from the wire, whose pieces are horizontal or vertical."""
        pieces = (np.sort([a[:2], b[:2]], axis=0) for a, b in pairwise(self.route))
        return min(math.dist(point, np.clip(point, low, high)) for low, high in pieces)


def _plain(label: str) -> str:
    """Strip a label of its LaTeX and of a signal's argument."""
    return re.sub(r"\\boldsymbol|\\mathrm|\([ktz]\)|[\\${} ]", "", label)


@dataclass
class Wiring:
    """All that has been drawn in one panel."""

    labels: dict[Point, str] = field(default_factory=dict)
    sums: list[Node] = field(default_factory=list)
    limiters: list[Node] = field(default_factory=list)
    wires: list[Wire] = field(default_factory=list)
    parts: list[tuple[str, Point, Point]] = field(default_factory=list)  # of a circuit

    def label_near(self, point: Point) -> str:
        """Return the nearest label, which for a block's centre is the one in the block."""
        return _plain(self.labels[min(self.labels, key=lambda place: math.dist(place, point))])

    def _origin(self, wire: Wire) -> Node:
        """Follow a wire back to the block or sum that drives it, or to its loose end."""
        start = wire.route[0]
        if not start.width:
            for trunk in self.wires:
                if trunk.route[0] != start and trunk.distance(start[:2]) < _TOUCHING:
                    return self._origin(trunk)
        return start

    def _signal(self, wire: Wire) -> str:
        """Name what a wire carries: u, u_lim, r, y or e, or else the block that it comes from."""
        origin = self._origin(wire)
        if origin in self.limiters:
            return "u_lim"
        if wire.route[-1] in self.limiters:
            return "u"
        if origin in self.sums:
            subtracted = (w for w in self.wires if w.route[-1] == origin and w.sign == "-")
            return "e" if "y" in map(self._signal, subtracted) else ""
        name = self.label_near(origin[:2])
        return "y" if name in _SOURCES_OF_Y else name

    def misplaced_labels(self) -> list[str]:
        """Return the names of the loop's signals that stand beside another signal's wire."""
        return [
            name
            for place, label in self.labels.items()
            if (name := _plain(label)) in _SIGNALS
            and name != self._signal(min(self.wires, key=lambda wire: wire.distance(place)))
        ]

    def law(self) -> sp.Expr:
        """Return what enters the first limiter, from r, y and what leaves the limiters.

        Each block multiplies by the symbol on it, and matrices count as scalars.
        """
        outputs: dict[Node, sp.Dummy] = {}
        equations = []

        def entering(node: Node) -> sp.Expr:
            wires = [wire for wire in self.wires if wire.route[-1] == node]
            if node in self.sums:
                return sum(_SIGNS[wire.sign] * leaving(self._origin(wire)) for wire in wires)
            (wire,) = wires
            return leaving(self._origin(wire))

        def leaving(node: Node) -> sp.Expr:
            if node in self.limiters:
                return u_lim
            if not node.width:
                return _INPUTS[self.label_near(node[:2])]
            name = "" if node in self.sums else _plain(self.labels[node[:2]])
            if name in _SOURCES_OF_Y:
                return y
            if node not in outputs:
                outputs[node] = sp.Dummy()
                factor = _FACTORS.get(name, sp.Symbol(_NAMES.get(name, name))) if name else 1
                equations.append(outputs[node] - factor * entering(node))
            return outputs[node]

        u = entering(self.limiters[0])
        (solution,) = sp.linsolve(equations, list(outputs.values()))
        u = u.xreplace(dict(zip(outputs.values(), solution, strict=True)))
        return sum(sp.factor(sp.cancel(u.diff(signal))) * signal for signal in (r, y, u_lim))

    def circuit(self) -> dict[str, tuple[int, int]]:
        """Return the two nodes of each part of a circuit, numbered as they are first met.

        A diode conducts, a source raises the voltage and a load draws from the first to the second.
        """
        if not self.parts:
            return {}
        points = list(dict.fromkeys(point for _, *ends in self.parts for point in ends))
        leads = [ends for name, *ends in self.parts if name in _CONDUCTORS]
        joined = np.array([[[a, b] in leads for b in points] for a in points])
        node = dict(zip(points, connected_components(joined)[1].tolist(), strict=True))
        return {name: (node[a], node[b]) for name, a, b in self.parts if name not in _CONDUCTORS}
