"""The dual-feedback form: Sects. 5.2 and 6.4."""

from collections.abc import Callable
from typing import Any

from .base import Controller


class DualFeedbackADRC(Controller):
    """ADRC as two feedback filters that share n + 1 states: (31) or (42), built as in Fig. 12.

    It gives the state-space form's signal under any limiter, with fewer operations.

    Parameters
    ----------
    design, error_based, limiter
        As for `StateSpaceADRC`.

    Examples
    --------
    >>> from adrc_kit import Design
    >>> controller = DualFeedbackADRC(Design(order=1, b0=1, w_cl=10, k_eso=10, dt=0.01))
    >>> controller.reset(y=20, u=35)
    >>> round(controller.step(r=20, y=20), 9)
    35.0
    """

    __slots__ = "_beta_0", "_k1_b0", "_last_tap", "_taps"
    _form = "dual-feedback"

    def _load(self, number: Callable[[float], Any]) -> None:
        *vectors, k1_b0 = self._design.dual_feedback
        alpha, beta, gamma = ([number(float(c)) for c in vector] for vector in vectors)
        self._k1_b0, self._beta_0 = number(k1_b0), beta[0]
        self._taps = [(i, alpha[i], beta[i + 1], gamma[i]) for i in range(self._design.order)]
        self._last_tap = alpha[-1], gamma[-1]

    def _settle(self, y: float, u: float) -> None:
        carried = (0.0, u) if self._error_based else (-y, u - self._k1_b0 * y)
        self._state = [0.0] * (self._design.order + 1)
        for _ in self._state:  # each pass settles one more delay, from the far end
            self._update(carried, u)

    def _output(self, r: float, y: float) -> tuple[float, tuple[float, float]]:
        m = r - y if self._error_based else -y
        v = self._beta_0 * m + self._state[0]  # C_FBy·m + C_FBu·u_lim
        return v if self._error_based else self._k1_b0 * r + v, (m, v)  # (42), (31)

    def _update(self, carried: tuple[float, float], u_lim: float) -> None:
        m, v = carried
        s = self._state
        for i, alpha, beta, gamma in self._taps:
            s[i] = s[i + 1] - alpha * v + beta * m + gamma * u_lim
        alpha, gamma = self._last_tap
        s[-1] = gamma * u_lim - alpha * v
