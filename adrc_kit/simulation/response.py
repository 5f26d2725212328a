"""The signals of one closed-loop run, and those that a buck converter adds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import arguments
from ..arguments import Floats
from ..plants.buck import Interval, PowerStage
from ..presentation import SET_POINT, STYLES, drawstyle


class Setup(NamedTuple):
    """What a run was made of, so that a picture can ask whether its loop is stable."""

    plant: Any
    controller: Any
    delay: int
    dead_time: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Response:
    """What `simulate` returns. Each signal is an array with one value per sample.

    Attributes
    ----------
    time : ndarray
        Sampling instants in s.
    r, y : ndarray
        Set-point and true plant output, without noise.
    u, u_lim : ndarray
        Control signal before and after the limiter, ahead of any delay and disturbance.
    x_hat : ndarray or None
        The observer's estimate, one row per sample, if the controller has one.
    diverged : bool
        The loop blew up, and the signals end early with their last finite samples.
    variant : str
        The controller's form and basis, such as ``"dual-feedback, error-based"``.
    setup
        The ``plant``, ``controller``, ``delay`` and ``dead_time`` that `simulate` was given.
    time_fine, y_fine : ndarray or None
        Time and output at every substep, if `substeps` was more than 1.
    motion : Motion or None
        The machine's own record, if the plant is one of `adrc_kit.machines`.
    """

    time: Floats
    r: Floats
    y: Floats
    u: Floats
    u_lim: Floats
    x_hat: Floats | None
    diverged: bool
    variant: str
    setup: Setup = Setup(None, None, 0, 0.0)  # noqa: RUF009  (a tuple)
    time_fine: Floats | None = None
    y_fine: Floats | None = None
    motion: Any = None

    def plot(self, axes: Any = None, label: str | None = None, **style: Any) -> Any:
        """Draw the output above the control signal, and return the two axes.

        After a run with `substeps` the output is the true curve, with a dot at each sample if
        there are at most 100.

        Parameters
        ----------
        axes : pair of matplotlib axes, optional
            Where to draw; by default a new figure.
        label : str, optional
            The legend's entry; by default the variant.
        **style
            Line properties, in place of the variant's own.
        """
        import matplotlib.pyplot as plt
        from matplotlib.cbook import normalize_kwargs
        from matplotlib.lines import Line2D

        if axes is None:
            _, axes = plt.subplots(2, sharex=True, figsize=(8, 4.6), layout="constrained")
        if np.shape(axes) != (2,):
            raise TypeError(
                arguments.refusal("axes", "a pair, for output and control signal", axes)
            )
        top, bottom = axes
        if not top.lines:
            top.plot(self.time, self.r, label="set-point $r$", drawstyle="steps-post", **SET_POINT)
        style = STYLES.get(self.variant, {}) | normalize_kwargs(style, Line2D)
        label = (label or self.variant) + (" (diverged)" if self.diverged else "")
        time, y = self.time, self.y
        if self.time_fine is not None and self.y_fine is not None:
            time, y = self.time_fine, self.y_fine
            style = {"markevery": max(1, (len(time) - 1) // max(1, len(self.time) - 1))} | style
            if len(self.time) <= 100:  # more dots would merge into a thick line
                style = {"marker": "o", "markersize": 2.5 + style.get("linewidth", 1.5)} | style
        (line,) = top.plot(time, y, label=label, **style)
        style |= {"color": line.get_color(), "drawstyle": drawstyle(self.variant), "marker": ""}
        bottom.plot(self.time, self.u_lim, **style)
        top.set(ylabel="output $y$")
        bottom.set(ylabel=r"control signal $u_\mathrm{lim}$", xlabel="time in s")
        top.legend(loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0, frameon=False)
        return axes

    def __repr__(self) -> str:
        ending = ", diverged" if self.diverged else ""
        return f"<{type(self).__name__}: {self.variant}, {len(self.time)} samples{ending}>"


class Waveform(NamedTuple):
    """Time in s, inductor current in A and output voltage in V, between the samples too."""

    time: Floats
    i_l: Floats
    v_out: Floats


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BuckResponse(Response):
    """A `Response` with the converter's own signals, for the cycle that begins at each sample.

    Attributes
    ----------
    i_l : ndarray
        Inductor current in A as the cycle begins, which is the valley of its ripple.
    i_command : ndarray
        The peak-current command in A that reached the converter, after delay and disturbance.
    i_load : ndarray
        The sink's current in A, without that of the resistor.
    """

    i_l: Floats
    i_command: Floats
    i_load: Floats
    _stage: PowerStage

    @cached_property
    def i_mean(self) -> Floats:
        """The inductor current's mean over each cycle, in A."""
        return np.fromiter((self._stage.mean_current(*cycle) for cycle in self._replay()), float)

    @cached_property
    def duty(self) -> Floats:
        """The share of each cycle for which the switch is on, from 0 to 1."""
        on_times = (intervals[0][1] for *_, intervals in self._replay())
        return np.fromiter((t / self._stage.period for t in on_times), float)

    def waveform(self, start: float = 0.0, end: float | None = None, points: int = 20) -> Waveform:
        """Return ``time, i_l, v_out`` inside the cycles, with a point at each switching event.

        Parameters
        ----------
        start, end : float
            The span in s, which is widened to whole cycles; by default the whole run.
        points : int
            The least number of points per cycle.
        """
        period, count = self._stage.period, len(self.time)
        start = arguments.non_negative("start", start)
        end = count * period if end is None else arguments.finite("end", end)
        points = arguments.whole("points", points, 1, 10_000)
        # A time such as 200 × 20 µs names a cycle's edge, whichever way it was rounded.
        first = math.floor(min(start / period, count) + 1e-6)
        if first >= count:
            accepted = f"before the run's last cycle ends at {count * period:g} s"
            raise ValueError(arguments.refusal("start", accepted, start))
        if end <= start:
            raise ValueError(arguments.refusal("end", f"after start = {start:g} s", end))
        last = max(first + 1, math.ceil(min(end / period, count) - 1e-6))

        rows = [(first * period, float(self.i_l[first]), float(self.y[first]))]
        for k, (i, v, load, intervals) in enumerate(self._replay(slice(first, last)), first):
            begin = k * period
            for node, duration, i_end, v_end in intervals:
                steps = math.ceil(points * duration / period)
                for t in (duration * step / steps for step in range(1, steps)):
                    rows.append((begin + t, *self._stage.after(i, v, node, load, t)))
                begin, i, v = begin + duration, i_end, v_end
                if begin > rows[-1][0] + 1e-9 * period:
                    rows.append((begin, i, v))
        return Waveform(*np.array(rows).T)

    def _replay(
        self, part: slice = slice(None)
    ) -> Iterator[tuple[float, float, float, list[Interval]]]:
        """Solve the cycles again, so that a run need store nothing of their inside."""
        signals = self.i_l, self.y, self.i_command, self.i_load
        for i, v, command, load in zip(*(s[part].tolist() for s in signals), strict=True):
            yield i, v, load, self._stage.cycle(i, v, command, load)
