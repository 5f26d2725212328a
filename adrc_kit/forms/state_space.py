"""The state-space form: Sects. 3.1 and 6.2.

Its state p is the next estimate without the term of the next measurement.
"""

import math
from typing import Any

import numpy as np

from ..design.designs import Design
from ..design.placement import Exact, exact, identity, solve
from .program import indexed, numbered


def states(n: int, error_based: bool) -> dict[str, list[str]]:
    measured = "e" if error_based else "y"
    return {f"the next estimate x_hat, all but its term in {measured}": indexed("p", n + 1)}


def coefficients(design: Design) -> list[dict[str, Any]]:
    return [
        {"b0": design.b0, "inverse_b0": 1 / design.b0},
        numbered("k", design.k, 1),
        numbered("l", design.l, 1),
        *(numbered(f"a_eso_{i}", row, 1) for i, row in enumerate(design.a_eso, 1)),
        numbered("b_eso", design.b_eso, 1),
    ]


def output(c: Any, s: Any, r: Any, y: Any, n: int, error_based: bool, let: Any) -> Any:
    measured = let("e", r - y) if error_based else y
    let.remark(f"Observer ({37 if error_based else 9}): add this sample's measurement.")
    x_hat = {i: let(f"x_hat_{i}", s.p[i] + c.l[i] * measured) for i in range(1, n + 2)}
    let.remark(f"Control law ({36 if error_based else 8}).")
    feedback = let("feedback", sum((c.k[i] * x_hat[i] for i in range(1, n + 1)), x_hat[n + 1]))
    let("u", c.inverse_b0 * (feedback if error_based else c.k[1] * r - feedback))
    return x_hat


def update(c: Any, s: Any, seen: Any, u_lim: Any, n: int, error_based: bool, let: Any) -> None:
    x_hat = seen
    let.remark(
        f"Observer ({37 if error_based else 9}): the part of the next estimate that is known now."
    )
    for i in x_hat:
        b = -c.b_eso[i] if error_based else c.b_eso[i]
        let(f"p_{i}", sum((c.a_eso[i][j] * x_hat[j] for j in x_hat), b * u_lim))


def settle(c: Any, y: Any, u: Any, n: int, error_based: bool, let: Any) -> None:
    # p = x_hat - l·y at the `settled_estimate`
    let("p_1", 0 if error_based else y - c.l[1] * y)
    for i in range(2, n + 1):
        let(f"p_{i}", 0 if error_based else -c.l[i] * y)
    let(f"p_{n + 1}", c.b0 * u if error_based else -c.b0 * u - c.l[n + 1] * y)


def settled_estimate(order: int, b0: float, error_based: bool, y: float, u: float) -> list[float]:
    """Return the estimate at which nothing moves: the disturbance balances the input."""
    first, last = (0.0, b0 * u) if error_based else (y, 0.0 - b0 * u)
    return [first, *[0.0] * (order - 1), last]


def error_weights(design: Design) -> Exact:
    """Return how far a constant error in each state's update moves the feedback (kᵀ 1)·x̂."""
    settling = (identity(design.order + 1) - exact(design.a_eso)).T
    return solve(settling, exact(np.append(design.k, 1)[:, None]))[:, 0]


def steady_state_error(design: Design, error_based: bool, rounding: float) -> float:
    try:
        weights = error_weights(design)
        sizes = abs(exact(design.b_eso) * exact(design.dual_feedback.k1_b0))
        sizes[-1] += exact(design.k)[0]  # the disturbance that balances u
        if not error_based:  # y itself; in real runs these errors average out to half or less
            sizes += (abs(exact(design.l)) + identity(design.order + 1)[0]) / 2
        return rounding * math.hypot(*(weights * sizes / exact(design.k)[0]))
    except (ZeroDivisionError, OverflowError):
        return math.inf
