"""A linear model with dead time, as fitted to a log."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...arguments import Floats
from .. import wording
from ..logs.log import Log, draw, outline
from .fitting import Record, responses
from .screening import screened


class Rival(NamedTuple):
    """Another plant that the log allows: num(s)/den(s), after a dead time in s."""

    num: Floats
    den: Floats
    dead_time: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Model:
    """What `identify` returns: y = y0 + G(s)·exp(−s·dead_time)·(u − u0).

    Attributes
    ----------
    plant : control.TransferFunction
        G(s), without the dead time.
    num, den : ndarray
        Its coefficients, highest power of s first.
    dead_time : float
        In s.
    operating_point : (float, float)
        y0 and u0, at which the plant is at rest.
    fit : float
        100·(1 − ‖y − ŷ‖/‖y − mean y‖), of which 100 is perfect. It is taken over the readings
        in use, after any disturbance has been subtracted from them.
    noise : float
        Standard deviation of the sensor's noise and rounding, in the output's unit.
    interval, step : float
        The log's interval in s, and its input's largest departure from the level before it.
    rivals : tuple of (num, den, dead_time)
        Other plants that explain the log about as well. `tune` allows for them.
    kind : str
        The structure in words, such as ``"two lags"``.
    notes, warnings : tuple of str
        What was left out or found, and the reasons to distrust the model.
    log : Log
        What it was fitted to.
    output, wild : ndarray
        For each row of the log, the model's output with any disturbance, and whether the reading
        was left out.
    disturbance : ndarray or None
        The part of ``output`` that G(s) and the input do not account for, if the log needed one.
    extremes : tuple of (num, den, dead_time)
        The plants of the weakest and the strongest step, if the log's steps disagree about the
        gain. `tune` holds its bounds on both.
    refusals : tuple of str
        Why `tune` will not use the model unless it is forced to. They are among the warnings.
    """

    num: Floats
    den: Floats
    dead_time: float
    operating_point: tuple[float, float]
    fit: float
    noise: float
    interval: float
    step: float
    rivals: tuple[Rival, ...] = ()
    kind: str = ""
    warnings: tuple[str, ...] = ()
    log: Log | None = None
    notes: tuple[str, ...] = ()
    output: Floats | None = None
    wild: np.ndarray | None = None
    disturbance: Floats | None = None
    extremes: tuple[Rival, ...] = ()
    refusals: tuple[str, ...] = ()

    @property
    def plant(self) -> Any:
        import control

        return control.tf(self.num, self.den)

    def facts(self) -> wording.Facts:
        """Return what the model shows of itself, as pairs of label and text."""
        y0, u0 = self.operating_point
        source = [("fitted to", self.log.source)] if self.log and self.log.source else []
        return [
            *source,
            ("kind", self.kind),
            ("G(s)", self._formula()),
            ("dead time", wording.seconds(self.dead_time)),
            ("at rest", f"output {y0:.4g} with input {u0:.4g}"),
            ("fit", f"{self.fit:.1f} %"),
            ("noise", f"{self.noise:.2g} (standard deviation)"),
            *(("note", note) for note in self.notes),
        ]

    def plot(self, axes: Any = None) -> Any:
        """Draw the log with the model's output, on a pair of axes or a new figure; return them."""
        log = self.log
        if log is None or self.output is None or self.wild is None:
            raise ValueError("only a model from identify has a log to draw")
        usual = np.where(self.wild, self.output, log.y)
        edge = 0.05 * np.ptp(usual)
        shown = np.clip(log.y, usual.min() - edge, usual.max() + edge)
        axes = draw(log, shown, axes)
        label = f"model, fit {self.fit:.1f} %"
        axes[0].plot(*outline(log.time, self.output), color="#0072B2", label=label)
        if self.disturbance is not None:
            alone = outline(log.time, self.output - self.disturbance)
            axes[0].plot(*alone, "--", color="#009E73", label="without the disturbance")
        if self.wild.any():
            axes[0].plot(
                log.time[self.wild], shown[self.wild], "x", color="#CC79A7", label="left out"
            )
        axes[0].legend(
            loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, borderaxespad=0
        )
        return axes

    def _formula(self) -> str:
        def factor(lag: float) -> str:
            return f"(1 {'+' if lag > 0 else '-'} {abs(lag):.4g} s)"

        rest = np.trim_zeros(self.den, "b")
        gain = self.num[-1] / rest[-1]
        numerator = "".join(" " + factor(-1 / zero) for zero in np.roots(self.num))
        factors = ["s"] * (len(self.den) - len(rest))
        for pole in sorted(np.roots(rest), key=abs):
            if pole.imag > 0:
                factors.append(
                    f"(1 + {-2 * pole.real / abs(pole) ** 2:.4g} s + {abs(pole) ** -2:.4g} s²)"
                )
            elif pole.imag == 0:
                factors.append(factor(-1 / pole.real))
        return f"{gain:.4g}{numerator} / " + (
            factors[0] if len(factors) == 1 else f"({' '.join(factors)})"
        )

    def __repr__(self) -> str:
        return wording.as_text(self.facts())

    def _repr_html_(self) -> str:
        return wording.as_html(self.facts())


def cross_fit(model: Model, other: Model) -> float:
    """Return the fit of one model to another's log, with that log's offset and disturbance."""
    log = other.log
    if log is None or other.wild is None:
        return math.nan
    if model is other:
        return model.fit
    y = log.y if other.disturbance is None else log.y - other.disturbance
    read = screened(log)  # for the input as it was fitted
    changes, levels = read.whole.changes * log.interval, read.whole.levels * abs(read.step)
    record = Record(log.time, y, changes, levels)
    poles = np.roots(model.den)
    poles *= 1 + 1e-4 * np.arange(len(poles)) * (poles.imag == 0)  # parts a repeated pole
    forced = responses(list(poles), len(model.num) - 1, model.dead_time, record)
    left = (y - model.num[::-1] @ forced / model.den[0])[~other.wild]
    return 100 * float(1 - left.std() / y[~other.wild].std())
