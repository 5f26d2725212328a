"""Measure a student's design, hold it to a specification, and draw it against the bounds."""

import base64
import io
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from matplotlib.figure import Figure

from ..classroom.panels import PALETTE
from ..simulation.response import Response
from ..simulation.simulate import simulate
from .answers import told_apart, written
from .self_check import WrongAnswerError

Bound = tuple[str, float, float, str]  # quantity, value, largest value allowed, unit
Quantity = tuple[str, str]  # name and unit
MET, MISSED = "#44AA99", "#CC6677"


class Plot(NamedTuple):
    """One signal of an attempt. What lies below `low` or above `high` is shaded as forbidden."""

    title: str
    ylabel: str
    x: Any
    y: Any  # one curve, or a dict of labelled curves
    low: Any = -np.inf  # a number, or one for each x
    high: Any = np.inf
    xlabel: str = "time in s"
    held: bool = False
    xscale: str = "linear"


def within(value: float, bound: float) -> bool:
    return bool(value <= bound + 1e-9 * abs(bound))  # a time such as 80 × 0.01 s meets 0.8 s


def largest(signal: Any) -> float:
    return float(np.abs(signal).max())


def _draw_signal(axes: Any, plot: Plot) -> None:
    x = np.asarray(plot.x, float)
    low, high = (np.broadcast_to(edge, x.shape) for edge in (plot.low, plot.high))
    curves = plot.y if isinstance(plot.y, dict) else {"": plot.y}
    for i, (label, values) in enumerate(curves.items()):
        y = np.clip(values, -1e12, 1e12)  # Agg overflows on a diverging run
        look = {"color": PALETTE[i % 6], "drawstyle": "steps-post" if plot.held else "default"}
        axes.plot(x[: len(y)], y, label=label, **look)
        outside = (y < low[: len(y)]) | (y > high[: len(y)])
        axes.plot(x[: len(y)][outside], y[outside], ".", color="firebrick", markersize=3)
    seen = np.concatenate([low, high, axes.dataLim.intervaly])
    seen = seen[np.isfinite(seen)]
    room = 0.12 * (np.ptp(seen) or 1)
    bottom, top = seen.min() - room, seen.max() + room
    for edge, end in (low, bottom), (high, top):
        shade = {"color": MISSED, "alpha": 0.25, "linewidth": 0, "step": "post"}
        axes.fill_between(x, edge.clip(bottom, top), end, **shade)
    axes.set(title=plot.title, xlabel=plot.xlabel, ylabel=plot.ylabel, xscale=plot.xscale)
    axes.set(ylim=(bottom, top), xmargin=0)
    if len(curves) > 1:
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.3), "frameon": False}
        axes.legend(ncols=len(curves), fontsize=8, columnspacing=1, **place)


def _draw_bars(axes: Any, bounds: Sequence[Bound]) -> None:
    for row, (_, value, bound, unit) in enumerate(bounds):
        met = within(value, bound)
        share = value / bound if bound > 0 and np.isfinite(value) else 0 if met else 2
        axes.barh(row, 100 * min(share, 2), 0.6, color=MET if met else MISSED)
        if not np.isfinite(value):
            found = "beyond the run"
        else:
            found = written(value, 3) if met else told_apart(value, bound, 3)[0]
        words = f"{'✓' if met else '✗'} {found}, at most {bound:g} {unit}"
        axes.text(204, row, words, va="center", fontsize=9)
    axes.axvline(100, color="black", linewidth=1)
    axes.set_yticks(range(len(bounds)), [bound[0] for bound in bounds])
    axes.set(xlim=(0, 200), ylim=(len(bounds) - 0.5, -0.5), xlabel="share of the bound in %")
    axes.grid(False)


def _png(bounds: Sequence[Bound], plots: Sequence[Plot]) -> bytes:
    heights = [2.5] if plots else []
    if bounds:
        heights.append(0.6 + 0.25 * len(bounds))
    figure = Figure(figsize=(8.4, sum(heights)), dpi=100, layout="constrained")
    rows: Any = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)
    for i, plot in enumerate(plots):
        _draw_signal(rows[0, 0].add_subplot(1, len(plots), i + 1), plot)
    if bounds:
        _draw_bars(rows[-1, 0].add_subplot(), bounds)
    file = io.BytesIO()
    figure.savefig(file, format="png", metadata={"Software": None})
    return file.getvalue()


class Illustrated(str):
    """A message that comes with pictures, which are drawn only if it is shown."""

    bounds: Sequence[Bound]
    plots: Sequence[Plot]
    animation: Callable[[], Any] | None = None

    def __new__(cls, text: str, bounds: Sequence[Bound] = (), plots: Sequence[Plot] = ()) -> Self:
        self = super().__new__(cls, text)
        self.bounds, self.plots = bounds, plots
        return self

    def pictures(self, id: str) -> Iterator[dict[str, Any]]:
        """Yield each picture as a notebook's output."""
        if self.bounds or self.plots:
            png = base64.b64encode(_png(self.bounds, self.plots)).decode()
            yield {"image/png": png, "text/plain": f"<Exercise {id} against its bounds>"}
        if self.animation:
            yield self.animation().bundle()


def shortfall(bounds: Sequence[Bound]) -> str:
    """Say which bounds are missed and by how much, or return "" if all are met."""
    misses = []
    for what, value, bound, unit in bounds:
        found, allowed = (f"{text} {unit}".strip() for text in told_apart(value, bound, 3))
        if not math.isfinite(value):
            misses.append(f"{what} is beyond the end of the run")
        elif not within(value, bound):
            misses.append(f"{what} is {found} and may be {allowed} at most")
    return f"Not yet: {'; '.join(misses)}." if misses else ""


def meets(*bounds: Bound, plots: Sequence[Plot] = (), advice: str = "") -> Illustrated:
    """Require each (quantity, value, bound, unit) to be within its bound, and list the values.

    Met or not, the student sees each value as a bar against its bound, below the `plots`.
    `advice` follows the message of a miss.
    """
    if missed := shortfall(bounds):
        raise WrongAnswerError(Illustrated(f"{missed} {advice}".rstrip(), bounds, plots))
    values = (f"{what} {written(value, 3)} {unit}".strip() for what, value, _, unit in bounds)
    return Illustrated(f"Specification met: {', '.join(values)}.", bounds, plots)


def settling_time(time: Any, error: Any, band: float) -> float:
    """Return the time from which the error stays within the band."""
    outside = np.flatnonzero(np.abs(error) > band)
    if not len(outside):
        return float(time[0])
    return float(time[outside[-1] + 1]) if outside[-1] + 1 < len(time) else math.inf


def step_plot(run: Response, ylabel: str, settling: float, overshoot: float = np.inf) -> Plot:
    """Return a unit step's plot: within 2 % from `settling` on, and never over 1 + `overshoot`."""
    time = run.time[run.time <= 2.5 * settling]
    low = np.where(time >= settling, 0.98, -np.inf)
    high = np.where(time >= settling, 1 + min(0.02, overshoot), 1 + overshoot)
    return Plot("set-point step", ylabel, time, run.y[: len(time)], low, high)


class StepAndLoad(NamedTuple):
    """A loop's response to a unit step, and apart from it the response to a load."""

    step: Response
    loaded: Response

    def meets(
        self,
        y: Quantity,
        u: Quantity,
        *more: Bound,
        settling: float,
        dip: float,
        overshoot: float = np.inf,
        effort: float = np.inf,
        plot: Plot | None = None,
        advice: str = "",
    ) -> Illustrated:
        """Hold both runs to their bounds, and shade the same bounds in their plots.

        `settling` is to within 2 %, `overshoot` is in %, and `effort` bounds the size of `u`.
        `more` bounds are the caller's own, and so is a `plot` to show in place of u's.
        """
        step, loaded = self
        bounds = [
            ("settling time", settling_time(step.time, step.y - 1, 0.02), settling, "s"),
            ("overshoot", 100 * max(0.0, step.y.max() - 1), overshoot, "%"),
            (f"largest {u[0]}", largest(step.u_lim), effort, u[1]),
            ("dip under load", largest(loaded.y), dip, y[1]),
        ]
        ylabel, ulabel = (f"{name} in {unit}" if unit else name for name, unit in (y, u))
        rise = step_plot(step, ylabel, settling, overshoot / 100)
        time, shown = rise.x, slice(len(rise.x))
        load = Plot("load step", ylabel, time, loaded.y[shown], -dip, dip)
        own = Plot(
            "its control signal", ulabel, time, step.u_lim[shown], -effort, effort, held=True
        )
        plots = [rise, load, plot] if plot else [rise, own, load]
        given = [bound for bound in bounds if bound[2] < np.inf]
        return meets(*given, *more, plots=plots, advice=advice)


def step_and_load(
    plant: Any, controller: Any, load: float, t_end: float, reference: Any = 1.0, delay: int = 0
) -> StepAndLoad:
    """Simulate a step and a load, and refuse a loop that is out of control."""
    step = simulate(plant, controller, t_end, reference, delay=delay)
    loaded = simulate(plant, controller, t_end, reference=0, disturbance=load, delay=delay)
    unstable = step.diverged or loaded.diverged
    if unstable or not largest(step.y) < 3:  # three times the step is no mere overshoot
        fault = "is unstable" if unstable else "oscillates far beyond the set-point"
        advice = "check the order and b0 against the plant, then lower the bandwidths"
        end = 2 + int(np.argmax(np.abs(step.y) > 10) or len(step.y))
        plot = Plot("set-point step", "output", step.time[:end], step.y[:end])
        raise WrongAnswerError(Illustrated(f"The loop {fault}: {advice}.", plots=[plot]))
    return StepAndLoad(step, loaded)
