"""From tuning parameters to gains, matrices and coefficients."""

import sys
import warnings
from dataclasses import dataclass, field, fields
from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np

from .. import arguments
from ..arguments import Floats
from . import placement
from .placement import Exact, exact, identity, is_stable

TUNINGS = ("discrete", "quasi-continuous")
LONGEST_DELAY = 10_000  # samples


class TransferFunctionCoefficients(NamedTuple):
    """Coefficients of (29) and (30): α_1…α_n, β_0…β_n and γ_0…γ_(n+1)."""

    alpha: Floats
    beta: Floats
    gamma: Floats


class DualFeedbackCoefficients(NamedTuple):
    """Coefficients of (31) to (33): α_1…α_(n+1), β_0…β_n, γ_0…γ_n and k_1/b_0."""

    alpha: Floats
    beta: Floats
    gamma: Floats
    k1_b0: float


@dataclass(frozen=True, repr=False)
class _Tuning:
    order: int
    b0: float
    w_cl: float
    k_eso: float
    k: Floats = field(init=False, repr=False, compare=False)
    l: Floats = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        self._set(
            order=arguments.whole("order", self.order, 1, 6),
            b0=arguments.finite("b0", self.b0),
            w_cl=arguments.positive("w_cl", self.w_cl),
            k_eso=arguments.positive("k_eso", self.k_eso),
        )
        if self.b0 == 0:
            raise ValueError(arguments.refusal("b0", "positive or negative, not zero", self.b0))

    def _set(self, **values: Any) -> None:
        vars(self).update(values)

    def _round(self, values: Exact, *, nonzero: bool = False) -> Floats:
        sizes = np.abs(values)
        if sizes.max() > 1e150 or (nonzero and sizes.min() < sys.float_info.min):
            raise ValueError(
                f"the gains of {self!r} are too large or too small to compute with; "
                "choose units that bring b0, w_cl and dt nearer to 1"
            )
        rounded = values.astype(float)
        rounded.flags.writeable = False
        return rounded

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def _results(self) -> dict[str, Any]:
        return {"k": self.k, "l": self.l}

    def _arguments(self) -> dict[str, Any]:
        given = {f.name: getattr(self, f.name) for f in fields(self) if f.init}
        return {name: value for name, value in given.items() if value}  # omit known_delay=0

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={value!r}" for name, value in self._arguments().items())
        return f"{type(self).__name__}({listed})"

    def _repr_html_(self) -> str:
        rows = self._arguments()
        for name, values in self._results().items():
            rows[name] = ", &nbsp;".join(f"{value:.6g}" for value in np.atleast_1d(values))
        left = 'style="text-align:left"'
        body = "".join(f"<tr><th {left}>{k}</th><td {left}>{v}</td></tr>" for k, v in rows.items())
        return f"<table>{body}</table>"


@dataclass(frozen=True, repr=False)
class ContinuousDesign(_Tuning):
    """Bandwidth tuning of continuous-time ADRC, (5) and (7). Immutable.

    Parameters
    ----------
    order, b0, w_cl, k_eso
        As for `Design`.

    Attributes
    ----------
    k, l : ndarray
        The n controller gains and the n + 1 observer gains.

    Examples
    --------
    >>> ContinuousDesign(order=2, b0=1.0, w_cl=5.0, k_eso=8.0).k
    array([25., 10.])
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        w_cl = Fraction(self.w_cl)
        k = placement.continuous_gains(self.order, w_cl)
        l = placement.binomial(self.order + 1, Fraction(self.k_eso) * w_cl)[1:]
        self._set(k=self._round(k, nonzero=True), l=self._round(l, nonzero=True))


@dataclass(frozen=True, repr=False)
class Design(_Tuning):
    """Gains and coefficients of discrete-time ADRC, for all six variants. Immutable.

    Parameters
    ----------
    order : int
        n, the number of integrators between input and output in the plant model: 1 to 6.
    b0 : float
        Plant gain in y^(n) = b0·u + f, in output units per input unit and s^n. May be negative.
    w_cl : float
        Closed-loop bandwidth in rad/s.
    k_eso : float
        Observer bandwidth as a multiple of `w_cl`.
    dt : float
        Sampling interval T in s.
    tuning : {"discrete", "quasi-continuous"}
        Whether the controller gains come from (13) or from (5). The observer is the same.
    known_delay : int
        The observer is given u_lim this many samples late, to match the plant's dead time. With 0
        the design is the paper's. The transfer-function form has no place for it.

    Attributes
    ----------
    k, l : ndarray
        The n controller gains and the n + 1 observer gains.
    z_cl, z_eso : float
        The wanted poles, exp(-w_cl·dt) and exp(-k_eso·w_cl·dt).
    a_eso, b_eso : ndarray
        Matrix and input vector of the current observer (9).
    transfer_function
        ``alpha`` (from α_1), ``beta`` and ``gamma``, as in Tables 1 and 2.
    dual_feedback
        ``alpha`` (from α_1), ``beta``, ``gamma`` and ``k1_b0``, as in Tables 3 and 4.
    prefilter : (ndarray, ndarray)
        γ_0…γ_(n+1) and β_1…β_n of (30), each divided by β_0.

    Examples
    --------
    >>> design = Design(order=1, b0=1e4, w_cl=4000, k_eso=5, dt=20e-6)
    >>> design.dual_feedback.beta.round(4)
    array([ 0.7551, -0.7134])
    """

    dt: float
    tuning: str = "discrete"
    known_delay: int = 0
    z_cl: float = field(init=False, repr=False, compare=False)
    z_eso: float = field(init=False, repr=False, compare=False)
    a_eso: Floats = field(init=False, repr=False, compare=False)
    b_eso: Floats = field(init=False, repr=False, compare=False)
    transfer_function: TransferFunctionCoefficients = field(init=False, repr=False, compare=False)
    dual_feedback: DualFeedbackCoefficients = field(init=False, repr=False, compare=False)
    prefilter: tuple[Floats, Floats] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            dt=arguments.positive("dt", self.dt),
            tuning=arguments.one_of("tuning", self.tuning, TUNINGS),
            known_delay=arguments.whole("known_delay", self.known_delay, 0, LONGEST_DELAY),
        )
        n, b0, dt = self.order, Fraction(self.b0), Fraction(self.dt)
        z_cl = placement.pole(self.w_cl * self.dt)
        z_eso = placement.pole(self.k_eso * self.w_cl * self.dt)
        k = placement.controller_gains(n, self.tuning, Fraction(self.w_cl), dt)
        l, a_eso, b_eso = placement.observer(n, b0, z_eso, dt)
        self._set(z_cl=float(z_cl), z_eso=float(z_eso))
        self._set(k=self._round(k, nonzero=True), l=self._round(l, nonzero=True))
        self._set(a_eso=self._round(a_eso), b_eso=self._round(b_eso))

        feedback = np.append(k, 1) / b0
        k_in_samples = k * np.array([dt ** (n - i) for i in range(n)])
        in_w = placement.feedback_polynomials(k_in_samples, 1 - z_eso)
        denominator, from_y, from_u = map(placement.in_powers_of_z, in_w)
        beta, gamma = from_y / (b0 * dt**n), -from_u  # (32), (33)
        k1_b0 = float(self._round(feedback[:1], nonzero=True)[0])
        rounded = map(self._round, (denominator[1:], beta, gamma))
        self._set(dual_feedback=DualFeedbackCoefficients._make([*rounded, k1_b0]))

        # C_FB = C_FBy / (1 - C_FBu); a running sum divides the integrator out of its denominator.
        alpha = 1 + np.cumsum(denominator[1:] - gamma)[:-1]
        prefilter = feedback[0] * denominator
        self._set(
            transfer_function=TransferFunctionCoefficients._make(
                map(self._round, (alpha, beta, prefilter))
            ),
            prefilter=(self._round(prefilter / beta[0]), self._round(beta[1:] / beta[0])),
        )

    def _results(self) -> dict[str, Any]:
        results = {"z_cl": self.z_cl, "z_eso": self.z_eso, **super()._results()}
        for form in ("transfer_function", "dual_feedback"):
            results |= {f"{form}.{k}": v for k, v in getattr(self, form)._asdict().items()}
        return results


def warn_if_unstable(design: Design, stacklevel: int) -> str:
    """Give a `RuntimeWarning`, and return its text, if the gains cannot hold the ideal plant.

    A known delay is left out: it belongs to a real plant with a lag, and the best tunings for a
    long dead time would not hold an integrator that had it.
    """
    if design.tuning == "discrete":  # (13) has placed the poles
        return ""
    n, a_d = design.order, placement.sampled_chain(design.order + 1, Fraction(design.dt))
    column, shift = a_d[:-1, -1], a_d[:-1, :-1] - identity(n)
    in_w: list[Any] = [Fraction(1)]  # det(zI - A + b·kᵀ), in powers of w = z - 1
    for _ in range(n):
        in_w.append(exact(design.k) @ column)
        column = shift @ column
    if is_stable(placement.in_powers_of_z(np.array(in_w))):
        return ""
    message = (
        f"this design is unstable even on the ideal plant b0/s^{n}, since w_cl*dt = "
        f"{design.w_cl * design.dt:.3g} is too large for quasi-continuous tuning; "
        "use the discrete tuning, a lower w_cl or a shorter dt"
    )
    warnings.warn(message, RuntimeWarning, stacklevel=stacklevel + 1)
    return message
