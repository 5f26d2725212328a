"""The signals of one closed-loop run."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import arguments
from ..design.designs import Floats

# One look per variant throughout the course: Okabe-Ito colours, and lines that get thinner from
# form to form so that coinciding curves stay visible.
STYLES: dict[str, dict[str, Any]] = {
    "state-space, output-based": {"color": "#0072B2", "linewidth": 2.8},
    "transfer-function, output-based": {"color": "#E69F00", "linestyle": "--", "linewidth": 1.8},
    "dual-feedback, output-based": {"color": "#CC79A7", "linestyle": ":", "linewidth": 1.8},
    "state-space, error-based": {"color": "#56B4E9", "linewidth": 1.6},
    "transfer-function, error-based": {"color": "#D55E00", "linestyle": "--", "linewidth": 1.5},
    "dual-feedback, error-based": {"color": "#009E73", "linestyle": ":", "linewidth": 1.8},
    "continuous, output-based": {"color": "black", "linewidth": 1.2},
    "continuous, error-based": {"color": "0.45", "linewidth": 1.2},
}
SET_POINT: dict[str, Any] = {"color": "0.5", "linestyle": "-.", "linewidth": 1.0, "zorder": 1.9}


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
    """

    time: Floats
    r: Floats
    y: Floats
    u: Floats
    u_lim: Floats
    x_hat: Floats | None
    diverged: bool
    variant: str
    _loop: tuple[Any, Any, int]  # plant, controller and delay: lets a picture say "unstable"

    def plot(self, axes: Any = None, label: str | None = None, **style: Any) -> Any:
        """Draw the output above the control signal, and return the two axes.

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
        (line,) = top.plot(self.time, self.y, label=label, **style)
        style |= {"color": line.get_color(), "drawstyle": self._drawstyle, "marker": ""}
        bottom.plot(self.time, self.u_lim, **style)
        top.set(ylabel="output $y$")
        bottom.set(ylabel=r"control signal $u_\mathrm{lim}$", xlabel="time in s")
        top.legend(loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0, frameon=False)
        return axes

    @property
    def _drawstyle(self) -> str:
        return "default" if self.variant.startswith("continuous") else "steps-post"

    def __repr__(self) -> str:
        ending = ", diverged" if self.diverged else ""
        return f"<{type(self).__name__}: {self.variant}, {len(self.time)} samples{ending}>"
