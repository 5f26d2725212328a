"""The dual-feedback form: Sects. 5.2 and 6.4, built as in Fig. 12."""

import math
from typing import Any

from ..design.designs import Design
from .program import indexed, numbered


def states(n: int, error_based: bool) -> dict[str, list[str]]:
    return {"the delays of Fig. 12": indexed("s", n + 1)}


def coefficients(design: Design) -> list[dict[str, Any]]:
    alpha, beta, gamma, k1_b0 = design.dual_feedback
    filters = numbered("alpha", alpha, 1), numbered("beta", beta, 0), numbered("gamma", gamma, 0)
    return [*filters, {"k1_b0": k1_b0}]


def output(c: Any, s: Any, r: Any, y: Any, n: int, error_based: bool, let: Any) -> Any:
    if error_based:
        let.remark("Control law (42).")
        e = let("e", r - y)
        return e, let("u", c.beta[0] * e + s.s[1])
    let.remark("Control law (31); v is the sum of the two feedback filters.")
    v = let("v", s.s[1] - c.beta[0] * y)
    let("u", c.k1_b0 * r + v)
    return y, v


def update(c: Any, s: Any, seen: Any, u_lim: Any, n: int, error_based: bool, let: Any) -> None:
    measured, v = seen
    let.remark("Feedback filters (32) and (33), which share their delays: Fig. 12.")
    for i in range(1, n + 1):
        delay, tap = s.s[i + 1] - c.alpha[i] * v, c.beta[i] * measured
        let(f"s_{i}", (delay + tap if error_based else delay - tap) + c.gamma[i - 1] * u_lim)
    let(f"s_{n + 1}", c.gamma[n] * u_lim - c.alpha[n + 1] * v)


def settle(c: Any, y: Any, u: Any, n: int, error_based: bool, let: Any) -> None:
    # The update equations, solved from the last delay to the first: each needs the next one.
    v = u if error_based else let("v", u - c.k1_b0 * y)
    behind = let(f"s_{n + 1}", c.gamma[n] * u - c.alpha[n + 1] * v)
    for i in range(n, 0, -1):
        delay = behind - c.alpha[i] * v
        behind = let(
            f"s_{i}", (delay if error_based else delay - c.beta[i] * y) + c.gamma[i - 1] * u
        )


def steady_state_error(design: Design, error_based: bool, rounding: float) -> float:
    from_u = math.hypot(*design.dual_feedback.alpha, *design.dual_feedback.gamma)
    return filter_error(design, error_based, rounding, from_u, from_r=0.0)


def filter_error(
    design: Design, error_based: bool, rounding: float, from_u: float, from_r: float
) -> float:
    """Return either filter form's steady-state error, from the size of its terms in u and r."""
    # Σβ/(k_1/b_0): what is left of the filters' terms in the steady state.
    remainder = (-math.expm1(-design.k_eso * design.w_cl * design.dt)) ** (design.order + 1)
    if not remainder:
        return math.inf
    from_y = math.hypot(*design.dual_feedback.beta) / abs(design.dual_feedback.k1_b0)
    if not error_based:
        return rounding * math.hypot(from_u, from_y, from_r) / remainder
    # With e = 0 the β do no harm, as long as their sum, the integral gain, survives.
    return rounding * from_u / remainder if rounding * from_y < remainder else math.inf
