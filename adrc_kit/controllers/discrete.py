"""The discrete-time forms, under the names by which users build them."""

import warnings
from typing import Any

import numpy as np

from ..arguments import Floats
from ..design.placement import is_stable
from ..forms import scaled
from ..forms.state_space import settled_estimate
from .base import Controller, discrete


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

    __slots__ = ()
    form = "state-space"

    @property
    def x_hat(self) -> Floats:
        """The latest estimate: y (or e), its first n - 1 derivatives, and the total disturbance."""
        return np.array(self._x_hat if self._pending is None else self._pending)

    def _settle(self, y: float, u: float) -> None:
        super()._settle(y, u)
        self._x_hat = settled_estimate(self._design.order, self._design.b0, self._error_based, y, u)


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
        If a filter has unstable poles that the feedback cannot stabilise.
    """

    __slots__ = ()
    form = "transfer-function"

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

    __slots__ = ()
    form = "dual-feedback"


class ScaledADRC(Controller):
    """The state-space controller in scaled states. This form is the kit's, not the paper's.

    It gives the state-space form's signal under any limiter, with 2n + 2 multiplications, and
    keeps its accuracy in float32 at fast sampling. Its price is one more state and more additions
    than dual feedback. It is the one form that `to_c` can write in integers.

    Parameters
    ----------
    design, error_based, limiter
        As for `StateSpaceADRC`.

    Examples
    --------
    >>> from adrc_kit import Design
    >>> controller = ScaledADRC(Design(order=2, b0=3, w_cl=10, k_eso=10, dt=0.01))
    >>> controller.reset(y=20, u=35)
    >>> controller.step(r=20, y=20), controller.x_hat.tolist()
    (35.0, [20.0, 0.0, -105.0])
    """

    __slots__ = ()
    form = "scaled"

    @property
    def x_hat(self) -> Floats:
        """The latest estimate, in the same units as that of `StateSpaceADRC`."""
        carried = self._x_hat if self._pending is None else self._pending
        return np.array(scaled.estimate(self._design, carried))

    def _settle(self, y: float, u: float) -> None:
        super()._settle(y, u)
        self._x_hat = self._output(y, y)[1]


FORMS: dict[str, Any] = {
    kind.form: kind for kind in (StateSpaceADRC, TransferFunctionADRC, DualFeedbackADRC, ScaledADRC)
}


class Twin(Controller):
    """A copy of a controller that computes in another type of number."""

    def __init__(self, controller: Controller) -> None:
        self.form, self._design = discrete(controller).form, controller.design
        self._error_based, self._limiter = controller.error_based, controller.limiter
        self._u, self._pending, self._x_hat = controller.u, None, None
        self._compile()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._described(FORMS[self.form])})"
