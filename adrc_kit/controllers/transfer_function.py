"""The transfer-function form: Sects. 5.1 and 6.3."""

import warnings
from collections.abc import Callable
from typing import Any

from ..design.rational import is_stable
from .base import Controller


class TransferFunctionADRC(Controller):
    """ADRC as prefilter, feedback filter and accumulator: (26), or (40) with no prefilter.

    The limiter is the clamp on the accumulator. The filters do not learn of it, so after
    saturation this form differs from the other two.

    Parameters
    ----------
    design, error_based, limiter
        As for `StateSpaceADRC`.

    Warns
    -----
    RuntimeWarning
        If a filter has unstable poles that the loop cannot hold in check.
    """

    __slots__ = "_beta_0", "_gamma_0", "_gamma_last", "_last_tap", "_n", "_prefilter_taps", "_taps"
    _form = "transfer-function"
    # Both filters are in transposed direct form II. The state is ΔC_FB's n delays, then the
    # prefilter's n + 1 if there is one, then the accumulator.

    def _load(self, number: Callable[[float], Any]) -> None:
        design, n = self._design, self._design.order
        alpha, beta = ([number(c) for c in v.tolist()] for v in design.transfer_function[:2])
        self._n, self._beta_0 = n, beta[0]
        self._taps = [(i, beta[i + 1], alpha[i]) for i in range(n - 1)]
        self._last_tap = beta[-1], alpha[-1]
        if not self._error_based:
            gamma, beta = ([number(c) for c in v.tolist()] for v in design._prefilter)
            self._gamma_0, self._gamma_last = gamma[0], gamma[-1]
            self._prefilter_taps = [(n + i, gamma[i + 1], beta[i]) for i in range(n)]

    def _settle(self, y: float, u: float) -> None:
        n = self._n
        self._state = [0.0] * (n + 1 if self._error_based else 2 * n + 2)
        for _ in range(n + 1):  # each pass settles one more delay, from the far end
            self._update((y, y, 0.0, 0.0), u)

    def _output(self, r: float, y: float) -> tuple[float, tuple[float, float, float, float]]:
        s = self._state
        r_filtered = r if self._error_based else self._gamma_0 * r + s[self._n]  # (30)
        e = r_filtered - y
        increment = self._beta_0 * e + s[0]  # (29): ΔC_FB
        return s[-1] + increment, (r, r_filtered, e, increment)

    def _update(self, carried: tuple[float, float, float, float], u_lim: float) -> None:
        r, r_filtered, e, increment = carried
        s = self._state
        for i, beta, alpha in self._taps:
            s[i] = s[i + 1] + beta * e - alpha * increment
        beta, alpha = self._last_tap
        s[self._n - 1] = beta * e - alpha * increment
        if not self._error_based:
            for i, gamma, beta in self._prefilter_taps:
                s[i] = s[i + 1] + gamma * r - beta * r_filtered
            s[-2] = self._gamma_last * r
        s[-1] = u_lim

    def _warn_if_unstable(self) -> None:
        alpha, beta, _ = self._design.transfer_function
        if not self._error_based and not is_stable(beta):
            cause = "the prefilter C_PF has unstable poles, so it diverges"
        elif self._limiter is not None and not is_stable([1, *alpha]):
            cause = "C_FB has unstable poles, so it diverges while the limiter clamps its output"
        else:
            return
        advice = "the state-space and dual-feedback forms have no such poles"
        warnings.warn(f"for this design {cause}; {advice}", RuntimeWarning, stacklevel=3)
