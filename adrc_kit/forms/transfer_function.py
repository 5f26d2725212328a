"""The transfer-function form: Sects. 5.1 and 6.3. Both filters are in transposed direct form II."""

import math
from typing import Any

from ..design.designs import Design
from .dual_feedback import filter_error
from .program import indexed, numbered


def states(n: int, error_based: bool) -> dict[str, list[str]]:
    prefilter = {} if error_based else {"the delays of C_PF": indexed("p", n + 1)}
    return {"the delays of C_FB": indexed("s", n), **prefilter}


def coefficients(design: Design) -> list[dict[str, Any]]:
    (alpha, beta, _), (gamma_pf, beta_pf) = design.transfer_function, design.prefilter
    return [
        numbered("alpha", alpha, 1),
        numbered("beta", beta, 0),
        numbered("gamma_pf", gamma_pf, 0),
        numbered("beta_pf", beta_pf, 1),
    ]


def output(c: Any, s: Any, r: Any, y: Any, n: int, error_based: bool, let: Any) -> Any:
    r_f = r
    if not error_based:
        let.remark("Prefilter (30); gamma_pf and beta_pf are gamma and beta divided by beta_0.")
        r_f = let("r_f", c.gamma_pf[0] * r + s.p[1])
    structure = 40 if error_based else 26
    let.remark(
        f"Feedback controller (29) in the structure ({structure}). Its accumulator is u_lim."
    )
    e = let("e", r_f - y)
    delta_u = let("delta_u", c.beta[0] * e + s.s[1])
    let("u", s.u_lim + delta_u)
    return r, r_f, e, delta_u


def update(c: Any, s: Any, seen: Any, u_lim: Any, n: int, error_based: bool, let: Any) -> None:
    r, r_f, e, delta_u = seen
    let.remark("The delays of (29), in transposed direct form II.")
    for i in range(1, n):
        let(f"s_{i}", s.s[i + 1] + c.beta[i] * e - c.alpha[i] * delta_u)
    let(f"s_{n}", c.beta[n] * e - c.alpha[n] * delta_u)
    if not error_based:
        let.remark("The delays of (30), likewise.")
        for i in range(1, n + 1):
            let(f"p_{i}", s.p[i + 1] + c.gamma_pf[i] * r - c.beta_pf[i] * r_f)
        let(f"p_{n + 1}", c.gamma_pf[n + 1] * r)


def settle(c: Any, y: Any, u: Any, n: int, error_based: bool, let: Any) -> None:
    for i in range(1, n + 1):
        let(f"s_{i}", 0)
    if not error_based:  # the update with r = r_f = y, from the last delay to the first
        behind = let(f"p_{n + 1}", c.gamma_pf[n + 1] * y)
        for i in range(n, 0, -1):
            behind = let(f"p_{i}", behind + c.gamma_pf[i] * y - c.beta_pf[i] * y)


def steady_state_error(design: Design, error_based: bool, rounding: float) -> float:
    # An increment below the last place of the accumulator is lost, so the accumulator stalls.
    from_u = abs(1 + math.fsum(design.transfer_function.alpha))
    from_r = math.hypot(1, *design.dual_feedback.alpha)
    return filter_error(design, error_based, rounding, from_u, from_r)
