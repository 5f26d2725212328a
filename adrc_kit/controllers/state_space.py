"""The state-space form: Sects. 3.1 and 6.2."""

from collections.abc import Callable
from operator import add, mul
from typing import Any

import numpy as np

from ..design.designs import Floats
from .base import Controller


def settled_estimate(order: int, b0: float, error_based: bool, y: float, u: float) -> list[float]:
    """Return the estimate at which nothing moves: the disturbance balances the input."""
    first, last = (0.0, b0 * u) if error_based else (y, 0.0 - b0 * u)
    return [first, *[0.0] * (order - 1), last]


class StateSpaceADRC(Controller):
    """ADRC as a current observer and state feedback: (8) and (9), or (36) and (37).

    Parameters
    ----------
    design : Design
        The tuning.
    error_based : bool
        Observe e = r - y in place of y.
    limiter : Limiter or callable, optional
        Any function ``(u, u_previous, dt) -> u_lim``. The observer is told its result.

    Examples
    --------
    >>> from adrc_kit import Design, Limiter
    >>> design = Design(order=1, b0=1, w_cl=10, k_eso=10, dt=0.01)
    >>> controller = StateSpaceADRC(design, limiter=Limiter(low=-5, high=5))
    >>> controller.step(r=1.0, y=0.0)
    5.0
    """

    _form = "state-space"

    @property
    def x_hat(self) -> Floats:
        """The latest estimate: y (or e), its first n - 1 derivatives, and the total disturbance."""
        return np.array(self._x_hat if self._pending is None else self._pending)

    def _load(self, number: Callable[[float], Any]) -> None:
        design = self._design
        self._k = [number(value) for value in design.k.tolist()]
        self._l = [number(value) for value in design.l.tolist()]
        self._inverse_b0 = number(1 / design.b0)
        self._rows = [
            ([number(value) for value in row], number(b))
            for row, b in zip(design.a_eso.tolist(), design.b_eso.tolist(), strict=True)
        ]

    def _settle(self, y: float, u: float) -> None:
        x_hat = settled_estimate(self._design.order, self._design.b0, self._error_based, y, u)
        self._x_hat = x_hat
        self._state = [x - l * x_hat[0] for x, l in zip(x_hat, self._l, strict=True)]

    def _output(self, r: float, y: float) -> tuple[float, list[float]]:
        measured = r - y if self._error_based else y
        x_hat = list(map(add, self._state, [l * measured for l in self._l]))  # (9), (37): + l·y
        feedback = sum(map(mul, self._k, x_hat), x_hat[-1])  # (kᵀ 1)·x̂
        if self._error_based:
            return self._inverse_b0 * feedback, x_hat  # (36)
        return self._inverse_b0 * (self._k[0] * r - feedback), x_hat  # (8)

    def _update(self, x_hat: list[float], u_lim: float) -> None:
        if self._error_based:
            u_lim = -u_lim
        # (9), (37): A_ESO·x̂ ± b_ESO·u_lim, the part of the next estimate that is known now.
        self._state = [sum(map(mul, a, x_hat), b * u_lim) for a, b in self._rows]
        self._x_hat = x_hat
