"""What `tune` returns, and how it shows itself."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import arguments, output
from ...analysis.robustness import Margins
from ...controllers.base import Controller
from ...design.designs import Design
from ...export.header import to_c
from ...simulation.response import Response
from ..wording import Facts, argument, as_html, as_text, count, seconds
from .loops import BAND
from .optimiser import Candidate, Goal
from .responses import Step
from .task import Task

_BLUE, _GREY = "#0072B2", "0.45"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tuning:
    """What `tune` returns. The figures are those of the model, not measured ones.

    If it was given several, they are those of the first, but for ``worst_sensitivity``.

    Attributes
    ----------
    design : Design
        The tuning, with its parameters rounded to three digits.
    controller : StateSpaceADRC, or the form that was asked for
        At rest, with the limiter. Call its ``reset(y=, u=)`` before it takes over.
    margins
        As `analysis.margins` gives them, with ``peak_sensitivity`` and ``noise_gain``.
    overshoot : float
        After a step of the set-point that reaches no limit, as a fraction of the step.
    settling_time : float
        Seconds until that step stays within 2 %.
    load_iae : float
        Integrated absolute error after a unit load step at the input, in output units times s.
    warnings : tuple of str
        What to know before trusting the tuning. The model keeps its own.
    forced : bool
        Whether it rests on a model that would have been refused.
    worst_sensitivity : float
        The highest peak sensitivity on any model, with its dead time off, or on any rival.
    """

    design: Design
    controller: Controller
    margins: Margins
    overshoot: float
    settling_time: float
    load_iae: float
    warnings: tuple[str, ...]
    forced: bool = False
    _task: Task
    _goal: Goal
    _found: Candidate
    _step: Step
    _load: tuple[float, Response]

    @property
    def worst_sensitivity(self) -> float:
        exact = max(each.peak_sensitivity for each in self._found.margins)
        return max(exact, float(self._found.sensitivities.max()))

    @property
    def _cautions(self) -> list[str]:
        """The warnings of the tuning, its models and their logs, with each refusal only once."""
        texts = list(self.warnings)
        for model in self._task.models:
            texts += model.log.warnings if model.log else ()
            texts += [text for text in model.warnings if text not in model.refusals]
        return list(dict.fromkeys(texts))

    def header(self, name: str = "adrc", dtype: str = "float") -> str:
        """Return the C header that ``adrc-kit tune --out`` writes.

        It is that of `to_c`, below a comment that names the logs and repeats every warning. For
        ``"int16"`` the form must be ``"scaled"``, and the logs must be in counts.
        """
        if dtype == "int16" and not self._task.in_counts:
            raise ValueError(
                f"{argument('dtype')} int16 needs a log whose input and output are whole numbers "
                "from -32768 to 32767. Log the raw counts of the sensor and the actuator"
            )
        code = to_c(self.controller, name, dtype)
        logs = self._task.logs
        sources = " and ".join(f"'{log.source}'" for log in logs if log.source)
        lines = [
            f"Tuned by {output.blank_seal('tune')} from {sources or 'a plant given in Python'}."
        ]
        if logs:
            _, u, y = logs[0].names
            lines.append(f"r and y are in the unit of '{y}', the result in that of '{u}'.")
        for model in self._task.models:
            y0, u0 = model.operating_point
            rest = f"it rests at y = {y0:.4g} with u = {u0:.4g}"
            lines.append(f"The model fits {model.fit:.1f} % of the log; {rest}.")
        lines.append(f"Call {name}_reset with the present y and u before the first step.")
        lines += [f"CAUTION: {text}." for text in self._cautions]
        comment = "\n * ".join(map(_in_comment, lines))
        return output.sealed(f"/* {comment}\n */\n{code}", "tune").decode()

    def facts(self) -> Facts:
        """Return the design and what to expect of it, as pairs of a label and a text."""
        design, room, task, step = self.design, self.margins, self._task, self._step
        tuning = f"order {design.order}, b0 = {design.b0:g}, w_cl = {design.w_cl:g} rad/s, "
        tuning += f"k_eso = {design.k_eso:g}, dt = {seconds(design.dt)}"
        if design.known_delay:
            tuning += f", known_delay = {count(design.known_delay, 'sample')}"
        gains = f"up to ×{room.gain_up:.3g}"
        gains = f"×{room.gain_down:.2g} to ×{room.gain_up:.3g}" if room.gain_down else gains
        peak = f"{room.peak_sensitivity:.2f}"
        if (given := len(task.given)) > 1:
            peaks = (f"{each.peak_sensitivity:.2f}" for each in self._found.margins[:given])
            peak = f"{', '.join(peaks)} on the {given} models in turn"
        if task.models:
            peak += f", and up to {self.worst_sensitivity:.2f} with the model's likely error"
        sources = [log.source for log in task.logs if log.source]
        facts = [("tuned from", ", ".join(sources))] if sources else []
        facts += [
            ("design", tuning),
            ("margins", f"gain {gains}, phase {room.phase:.0f}°, delay {seconds(room.delay)}"),
            ("peak sensitivity", peak),
            ("small step", _outcome(self.overshoot, self.settling_time)),
        ]
        if np.any(step.run.u != step.run.u_lim):
            outcome = _outcome(step.overshoot, step.settling_time)
            facts.append((f"step of {step.move.size:g}", f"reaches a limit, {outcome}"))
        load, run = self._load
        dip = float(np.abs(run.y - run.r).max())
        facts.append((f"load of {load:g}", f"moves the output by at most {dip:.2g}"))
        return [*facts, ("noise gain", self._noise())]

    def _noise(self) -> str:
        gain, model = self.margins.noise_gain, self._task.given[0].model
        text = f"{float(f'{gain:.3g}'):g}"
        if model and model.noise:
            return f"{text}: the log's noise scatters the input by {gain * model.noise:.2g}"
        if math.isinf(self._goal.noise_gain):
            bound = argument("max_noise_gain")
            return f"{text}, with no bound since the noise is unknown: see {bound}"
        return text

    def _shown(self) -> Facts:
        return self.facts() + [("warning", text) for text in self.warnings]

    def __repr__(self) -> str:
        return as_text(self._shown())

    def _repr_html_(self) -> str:
        return as_html(self._shown())

    def plot(self, axes: Any = None) -> Any:
        """Draw a set-point step and a load step within the limits, and the sensitivity.

        Parameters
        ----------
        axes : five matplotlib axes, optional
            For the step's output and input, the load's output and input, and the sensitivity. By
            default a new figure.

        Returns
        -------
        list of the five axes
        """
        if axes is None:
            import matplotlib.pyplot as plt

            axes = panels(plt.figure(figsize=(9.6, 4.2), layout="constrained"))
        if np.shape(axes) != (5,):
            raise TypeError(arguments.refusal("axes", "five matplotlib axes", axes))
        move, (load, loaded), run = self._step.move, self._load, self._step.run
        end = min(1.8 * self._step.settling_time + 3 * self.design.dt, run.time[-1])
        self._draw(axes[:2], run, end, move.y, move.u)
        self._draw(axes[2:4], loaded, loaded.time[-1], loaded.y[0], loaded.u_lim[0])
        target, band = move.y + move.size, BAND * abs(move.size)
        axes[0].axhspan(target - band, target + band, color=_GREY, alpha=0.15, linewidth=0)
        axes[0].set_title(f"set-point step of {move.size:g}")
        axes[2].set_title(f"load of {load:g} at the input")
        self._draw_sensitivity(axes[4])
        if self.forced:
            axes[4].set_title("sensitivity (forced tuning)")
        return list(axes)

    def _draw(self, axes: Any, run: Response, end: float, y: float, u: float) -> None:
        top, bottom = axes
        scale, unit = (1.0, "s") if end >= 0.5 else (1e3, "ms") if end >= 5e-4 else (1e6, "µs")
        shown = run.time <= end
        time = np.append([-0.05 * end], run.time[shown]) * scale
        r, output = np.append(y, run.r[shown]), np.append(y, run.y[shown])
        top.plot(time, r, "-.", color=_GREY, linewidth=1, drawstyle="steps-post")
        top.plot(time, output, color=_BLUE)
        bottom.plot(time, np.append(u, run.u_lim[shown]), color=_BLUE, drawstyle="steps-post")
        lowest, highest = bottom.get_ylim()
        for limit in self._task.limits[:2]:
            if lowest <= limit <= highest:
                bottom.axhline(limit, color=_GREY, linestyle=":", linewidth=1)
        top.set(xlim=(time[0], end * scale), ylabel="output")
        top.tick_params(labelbottom=False)
        top.ticklabel_format(axis="y", useOffset=False)
        bottom.set(xlim=(time[0], end * scale), ylabel="input", xlabel=f"time in {unit}")

    def _draw_sensitivity(self, ax: Any) -> None:
        w, sizes = self._found.angles / self.design.dt, self._found.sensitivities
        bound = self._goal.peak_sensitivity
        ax.semilogx(w, sizes[0], color=_BLUE, label="model")
        if len(sizes) > 1:
            others = "all models" if len(self._task.nominal) > 1 else "its likely error"
            edges = sizes.min(axis=0), sizes.max(axis=0)
            ax.fill_between(w, *edges, color=_BLUE, alpha=0.2, linewidth=0, label=others)
        ax.axhline(bound, color=_GREY, linestyle="--", linewidth=1, label="bound")
        start = w[np.argmax(sizes[0] > 0.03)]  # below this the curve lies on the axis
        ax.set(xlim=(start, min(w[-1], 3e3 * start)), ylim=(0, 1.3 * max(bound, sizes.max())))
        ax.set(xlabel="frequency in rad/s", ylabel="|S|", title="sensitivity")
        ax.legend(loc="upper left", frameon=False, fontsize="small", labelspacing=0.2)


def panels(figure: Any) -> list[Any]:
    """Return the five axes that `Tuning.plot` needs."""
    mosaic = figure.subplot_mosaic("ace;bde")
    return [mosaic[key] for key in "abcde"]


def _in_comment(text: str) -> str:
    """Escape all that could end a C comment, open one, or form a trigraph or a joined line."""
    text = re.sub(r"[*?\\]", lambda sign: f"\\x{ord(sign[0]):02x}", text)
    return text.encode("ascii", "backslashreplace").decode()


def _outcome(overshoot: float, settling_time: float) -> str:
    if math.isinf(settling_time):
        return "does not settle"
    return f"overshoots by {100 * overshoot:.1f} %, settles to 2 % in {seconds(settling_time)}"
