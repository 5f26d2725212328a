"""Continuous-time ADRC: Sects. 2 and 6.1."""

from typing import Any

import numpy as np

from .. import arguments
from ..arguments import Floats
from ..design.designs import ContinuousDesign
from ..forms.state_space import settled_estimate
from ..limiter import Limiter
from .base import Configured


class ContinuousADRC(Configured[ContinuousDesign, Limiter]):
    """Continuous-time ADRC, (1) and (2) or (34) and (35), for `simulate` to integrate.

    Parameters
    ----------
    design : ContinuousDesign
        The tuning.
    error_based : bool
        Observe e = r - y in place of y.
    limiter : Limiter, optional
        Magnitude limits only: with no sampling interval there is no previous value.
    """

    def __init__(
        self, design: ContinuousDesign, error_based: bool = False, limiter: Limiter | None = None
    ) -> None:
        self._design = arguments.instance("design", design, ContinuousDesign)
        self._error_based = arguments.flag("error_based", error_based)
        if limiter is not None and arguments.instance("limiter", limiter, Limiter).rate is not None:
            accepted = "a Limiter with no rate for a continuous controller"
            raise ValueError(arguments.refusal("limiter", accepted, limiter))
        self._limiter = limiter
        self.reset()

    @property
    def x_hat(self) -> Floats:
        """The estimate from which simulations start."""
        return np.array(self._x_hat)

    def reset(self, y: float = 0.0, u: float = 0.0) -> None:
        """Let simulations start settled at this operating point; by default at rest."""
        y, u = arguments.finite("y", y), arguments.finite("u", u)
        self._x_hat = settled_estimate(self._design.order, self._design.b0, self._error_based, y, u)

    def to_control(self) -> Any:
        """Return the linear controller as a python-control system with inputs r, y and output u."""
        import control

        a, b, inputs, c, d = matrices(self)
        closed = a + np.outer(b, c), inputs + np.outer(b, [d, 0]), c, [[d, 0]]
        return control.ss(*closed, inputs=["r", "y"], outputs="u")


def matrices(controller: ContinuousADRC) -> tuple[Floats, Floats, Floats, Floats, float]:
    """Return a, b, inputs, c, d: dx̂/dt = a·x̂ + b·u_lim + inputs·(r, y) and u = c·x̂ + d·r."""
    design, n = controller.design, controller.design.order
    a = np.eye(n + 1, k=1) - np.outer(design.l, np.eye(n + 1)[0])
    b = design.b0 * np.eye(n + 1)[n - 1]
    feedback = np.append(design.k, 1) / design.b0
    if controller.error_based:
        return a, -b, np.outer(design.l, [1, -1]), feedback, 0.0  # (35), (34)
    return a, b, np.outer(design.l, [0, 1]), -feedback, feedback[0]  # (2), (1)
