"""What a figure shows, as plain data: curves and their styles, grouped into panels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import control
import numpy as np
from scipy.interpolate import BSpline

from .. import arguments
from ..analysis.poles import is_stable
from ..arguments import Floats
from ..controllers.base import Controller
from ..controllers.continuous import ContinuousADRC
from ..presentation import SET_POINT, STYLES, drawstyle
from ..simulation.response import Response

Runs = Response | Sequence[Response] | Mapping[str, Response]
Limits = tuple[float, float] | None

# For curves that are not variants: Paul Tol's muted colours, apart from the variants' own.
PALETTE = ["#332288", "#44AA99", "#CC6677", "#999933", "#882255", "#88CCEE"]
DASHES = ["-", "--", "-.", ":", (0, (5, 1)), (0, (1, 1))]
_TRUE_DISTURBANCE = {"color": "0.75", "linewidth": 4.5, "solid_capstyle": "butt", "zorder": 1.8}


def style(run: Response) -> dict[str, Any]:
    """Return the line properties that this run's variant has throughout the course."""
    return dict(STYLES.get(run.variant, {}))


def styled(runs: Runs) -> list[tuple[str, Response, dict[str, Any]]]:
    """Return label, run and style. A variant keeps its colour unless it appears twice."""
    if isinstance(runs, Response):
        runs = [runs]
    pairs = runs.items() if isinstance(runs, Mapping) else [(run.variant, run) for run in runs]
    variants = [run.variant for _, run in pairs]
    spares = cycle(zip(PALETTE, DASHES, strict=True))
    result = []
    for label, run in pairs:
        look = style(run)
        if not look or variants.count(run.variant) > 1:
            colour, dashes = next(spares)
            look = {"color": colour, "linestyle": dashes, "linewidth": 1.6}
        result.append((label, run, look))
    return result


class Curve:
    """One line of a `Panel`. `style` takes Matplotlib's line properties."""

    def __init__(self, x: Any, y: Any, label: str = "", **style: Any) -> None:
        self.x, self.y = np.broadcast_arrays(*(np.array(v, float, ndmin=1) for v in (x, y)))
        self.label, self.style = label, style


@dataclass
class Panel:
    """One pair of axes in an explorer.

    Parameters
    ----------
    ylabel : str
        Quantity and unit.
    curves : list of Curve
        What to draw.
    xlabel : str
        Quantity and unit.
    xlim, ylim : (float, float), optional
        Fixed limits, which are quickest to redraw. Without them the axes follow the data.
    xscale, yscale : {"linear", "log"}
        The axes' scales.
    note : str
        A line of plain text above the axes, such as a measured value.
    unstable : bool
        Write "unstable" into the picture.
    beside : bool
        Stand to the right of the other panels, not below them.
    """

    ylabel: str
    curves: Sequence[Curve]
    xlabel: str = "time in s"
    xlim: Limits = None
    ylim: Limits = None
    xscale: str = "linear"
    yscale: str = "linear"
    note: str = ""
    unstable: bool = False
    beside: bool = False
    _square: bool = False


def is_unstable(run: Response) -> bool:
    """Check the poles too, since a run may grow too slowly, or be too limited, to diverge."""
    plant, controller, delay, dead_time = run.setup
    known = isinstance(plant, control.LTI) and isinstance(controller, Controller | ContinuousADRC)
    return run.diverged or (known and not is_stable(plant, controller.design, delay, dead_time))


def _output(run: Response, label: str, look: dict[str, Any]) -> list[Curve]:
    """Return y; after a run with substeps, its true curve and a dot at each sample."""
    if run.time_fine is None:
        return [Curve(run.time, run.y, label, **look)]
    count = len(run.time) if len(run.time) <= 100 else 0  # more dots would merge into a line
    dots: dict[str, Any] = look | {"linestyle": "", "marker": "o", "markersize": 4}
    true = Curve(run.time_fine, run.y_fine, label, **dict(look, linewidth=1.5))
    return [true, Curve(run.time[:count], run.y[:count], **dots)]


def run_panels(
    runs: Runs,
    ylim: Limits = None,
    ulim: Limits = None,
    note: str = "",
    ylabel: str = "output $y$",
    ulabel: str = r"control signal $u_\mathrm{lim}$",
) -> list[Panel]:
    """Return two panels, output and control signal, for one run, a list or a dict of runs.

    The first says "unstable" if a run diverged, or if a linear plant's poles say so. For any other
    plant, set its `unstable` yourself, from `is_stable` on a linearised model.

    Parameters
    ----------
    runs : Response, or a list or dict of them
        A dict's keys are the labels. A run with `substeps` is drawn as dots on its true curve.
    ylim, ulim : (float, float), optional
        Fixed limits for output and control signal.
    note : str
        A line of plain text above the output.
    ylabel, ulabel : str
        Quantity and unit of each.
    """
    entries = styled(runs)
    longest = max((run for _, run, _ in entries), key=lambda run: len(run.time))
    outputs = [Curve(longest.time, longest.r, "set-point", drawstyle="steps-post", **SET_POINT)]
    outputs += [curve for label, run, look in entries for curve in _output(run, label, look)]
    inputs = [
        Curve(run.time, run.u_lim, drawstyle=drawstyle(run.variant), **look)
        for _, run, look in entries
    ]
    unstable = [label for label, run, _ in entries if is_unstable(run)]
    if 0 < len(unstable) < len(entries):
        note = f"unstable: {', '.join(unstable)}.  {note}"
    return [
        Panel(ylabel, outputs, ylim=ylim, note=note, unstable=bool(unstable)),
        Panel(ulabel, inputs, ylim=ulim),
    ]


def pole_panel(
    poles: Mapping[str, Any], reach: float = 1.3, zeros: Mapping[str, Any] | None = None
) -> Panel:
    """Return the z-plane with the unit circle, poles as crosses and zeros as circles.

    Parameters
    ----------
    poles, zeros : dict
        A label and the complex positions, for each set. Later sets get smaller marks, so that
        coinciding ones stay visible.
    reach : float
        A pole or zero further out than this is drawn at this distance.
    """
    angle, limits = np.linspace(0, 2 * np.pi, 90), (-1.08 * reach, 1.08 * reach)
    curves = [Curve(np.cos(angle), np.sin(angle), color="0.6", linewidth=1)]
    for marker, sets in ("x", poles), ("o", zeros or {}):
        for i, (label, values) in enumerate(sets.items()):
            z = np.asarray(values, dtype=complex)
            z = z / np.maximum(1, np.abs(z) / reach)
            look = {"marker": marker, "markersize": max(10 - 2 * i, 5), "markeredgewidth": 1.8}
            look |= {"color": PALETTE[i % 6], "fillstyle": "none", "linestyle": ""}
            curves.append(Curve(z.real, z.imag, label, **look))
    return Panel("Im $z$", curves, "Re $z$", limits, limits, beside=True, _square=True)


def total_disturbance(run: Response) -> tuple[Floats, Floats]:
    """Return times and f = y⁽ⁿ⁾ - b₀u, from the true output alone, so for any plant.

    The n-th difference of y is a weighted mean of y⁽ⁿ⁾ over n samples. With the same weights on
    the held u, which are those of a B-spline, the result is exactly that mean of f.
    """
    controller = run.setup.controller
    design, n, u = controller.design, controller.design.order, run.u_lim
    if len(u) <= n + 1:
        return np.empty(0), np.empty(0)
    dt = run.time[1] - run.time[0]
    if delay := getattr(design, "known_delay", 0):
        u = np.concatenate([np.zeros(delay), u])[: len(u)]
    # A signal that is not held is taken as linear between samples, which adds a degree.
    degree = n + 1 if isinstance(controller, ContinuousADRC) else n
    knots = np.arange(degree + 2)
    mean_u = np.convolve(u, BSpline.basis_element(knots)(knots[1:-1]), "valid")[: len(u) - n]
    return run.time[:-n] + n * dt / 2, np.diff(run.y, n) / dt**n - design.b0 * mean_u


def estimate_panel(runs: Runs, ylabel: str = "total disturbance $f$", ylim: Limits = None) -> Panel:
    """Return a panel with the true total disturbance of each run, and its observer's estimate.

    The true f = y⁽ⁿ⁾ - b₀u is worked out from the noise-free output, as a mean over n samples.
    An error-based observer estimates r⁽ⁿ⁾ - f, and is drawn with its sign turned.

    Parameters
    ----------
    runs : Response, or a list or dict of them
        Those without an observer are left out. One must be of `StateSpaceADRC` or
        `ContinuousADRC`.
    ylabel : str
        Quantity and unit. The unit is the output's, per sⁿ.
    ylim : (float, float), optional
        Fixed limits.
    """
    observed = [entry for entry in styled(runs) if entry[1].x_hat is not None]
    if not observed:
        accepted = "or include a run of StateSpaceADRC or ContinuousADRC, which have an estimate"
        raise ValueError(arguments.refusal("runs", accepted, runs))
    curves, alone = [], len(observed) == 1
    true, estimated = "true $f$", r"estimate $\hat{f}$" if alone else r"estimates $\hat{f}$"
    for _, run, look in observed:
        assert run.x_hat is not None
        pale = _TRUE_DISTURBANCE | ({} if alone else {"color": look["color"], "alpha": 0.25})
        curves.append(Curve(*total_disturbance(run), true, **pale))
        estimate = run.x_hat[:, -1] * (-1 if run.setup.controller.error_based else 1)
        thin = look | {
            "linewidth": min(look["linewidth"], 1.6),
            "drawstyle": drawstyle(run.variant),
        }
        curves.append(Curve(run.time, estimate, estimated, **thin))
        true = estimated = ""  # the legend explains only the first run's pair
    return Panel(ylabel, curves, ylim=ylim)
