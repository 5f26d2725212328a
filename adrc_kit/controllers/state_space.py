"""The state-space form: Sects. 3.1 and 6.2."""

from collections.abc import Callable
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

    __slots__ = "_inverse_b0", "_k", "_k_1", "_l", "_rows", "_x_hat"
    _form = "state-space"

    @property
    def x_hat(self) -> Floats:
        """The latest estimate: y (or e), its first n - 1 derivatives, and the total disturbance."""
        return np.array(self._x_hat if self._pending is None else self._pending)

    def _load(self, number: Callable[[float], Any]) -> None:
        design = self._design

        def indexed(vector: Floats) -> list[tuple[int, Any]]:
            # Plain loops over ready pairs beat NumPy, and zip, at these sizes.
            return [(i, number(value)) for i, value in enumerate(vector.tolist())]

        self._k, self._l = indexed(design.k), indexed(design.l)
        self._k_1, self._inverse_b0 = self._k[0][1], number(1 / design.b0)
        self._rows = [(i, indexed(design.a_eso[i]), b) for i, b in indexed(design.b_eso)]

    def _settle(self, y: float, u: float) -> None:
        x_hat = settled_estimate(self._design.order, self._design.b0, self._error_based, y, u)
        self._x_hat = x_hat
        self._state = [x_hat[i] - l * x_hat[0] for i, l in self._l]

    def _output(self, r: float, y: float) -> tuple[float, list[float]]:
        measured = r - y if self._error_based else y
        x_hat = self._state.copy()
        for i, l in self._l:
            x_hat[i] += l * measured  # (9), (37): the term in y or e
        feedback = x_hat[-1]
        for i, k in self._k:
            feedback += k * x_hat[i]  # (kᵀ 1)·x̂
        if self._error_based:
            return self._inverse_b0 * feedback, x_hat  # (36)
        return self._inverse_b0 * (self._k_1 * r - feedback), x_hat  # (8)

    def _update(self, x_hat: list[float], u_lim: float) -> None:
        if self._error_based:
            u_lim = -u_lim
        # (9), (37): A_ESO·x̂ ± b_ESO·u_lim, the part of the next estimate that is known now.
        state = self._state
        for i, row, b in self._rows:
            known = b * u_lim
            for j, a in row:
                known += a * x_hat[j]
            state[i] = known
        self._x_hat = x_hat
