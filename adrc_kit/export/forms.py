"""Each form's arithmetic as C expressions, in the order in which its Python controller computes.

Floating-point sums depend on their order, so the tests compare the two bit for bit.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..design.designs import Design

Lines = list[str]  # each is "name = expression", or a comment


class Arithmetic(NamedTuple):
    coefficients: list[dict[str, float]]  # in groups that share a line
    states: dict[str, list[str]]  # names under their description
    output: Lines  # from r, y and the state to u
    update: Lines  # from those and u_lim to the next state
    reset: Lines  # from y and u to the settled state


def _numbered(name: str, values: Iterable[float], first: int) -> dict[str, float]:
    return {f"{name}_{i}": float(value) for i, value in enumerate(values, first)}


def _names(name: str, count: int) -> list[str]:
    return [f"{name}_{i}" for i in range(1, count + 1)]


def _delays(name: str, inputs: list[str], settled: bool = False) -> Lines:
    """Return a transposed direct form II, in which each delay adds its input to the next delay.

    `inputs` begin with their sign. Settled, the next delay is the one just computed.
    """
    owner = "" if settled else "s->"
    lines = [f"{name}_{i} = {owner}{name}_{i + 1} {term}" for i, term in enumerate(inputs[:-1], 1)]
    lines.append(f"{name}_{len(inputs)} = {inputs[-1].removeprefix('+ ')}")
    return lines[::-1] if settled else lines


def state_space(design: Design, error_based: bool) -> Arithmetic:
    n = design.order
    rows = range(1, n + 2)
    measured, law, observer, sign = ("e", 36, 37, "-") if error_based else ("y", 8, 9, "")
    feedback = " + ".join([f"x_hat_{n + 1}", *(f"k_{i} * x_hat_{i}" for i in rows[:-1])])
    if error_based:
        settled = [*(f"p_{i} = 0" for i in rows[:-1]), f"p_{n + 1} = b0 * u"]
    else:
        settled = ["p_1 = y - l_1 * y", *(f"p_{i} = -l_{i} * y" for i in rows[1:-1])]
        settled.append(f"p_{n + 1} = -b0 * u - l_{n + 1} * y")
    return Arithmetic(
        [
            {"b0": design.b0, "inverse_b0": 1 / design.b0},
            _numbered("k", design.k, 1),
            _numbered("l", design.l, 1),
            *(_numbered(f"a_eso_{i}", row, 1) for i, row in enumerate(design.a_eso, 1)),
            _numbered("b_eso", design.b_eso, 1),
        ],
        {f"the next estimate x_hat, all but its term in {measured}": _names("p", n + 1)},
        [
            *["e = r - y"] * error_based,
            f"/* Observer ({observer}): add this sample's measurement. */",
            *(f"x_hat_{i} = s->p_{i} + l_{i} * {measured}" for i in rows),
            f"/* Control law ({law}). */",
            f"feedback = {feedback}",
            f"u = inverse_b0 * {'feedback' if error_based else '(k_1 * r - feedback)'}",
        ],
        [
            f"/* Observer ({observer}): the part of the next estimate that is known now. */",
            *(
                f"p_{i} = {sign}b_eso_{i} * u_lim"
                + "".join(f" + a_eso_{i}_{j} * x_hat_{j}" for j in rows)
                for i in rows
            ),
        ],
        settled,
    )


def dual_feedback(design: Design, error_based: bool) -> Arithmetic:
    n = design.order
    alpha, beta, gamma, k1_b0 = design.dual_feedback

    def inputs(v: str, measured: str, u: str) -> list[str]:
        terms = [
            f"- alpha_{i} * {v}{measured.format(i)} + gamma_{i - 1} * {u}" for i in range(1, n + 1)
        ]
        return [*terms, f"+ gamma_{n} * {u} - alpha_{n + 1} * {v}"]

    if error_based:
        output = ["/* Control law (42). */", "e = r - y", "u = beta_0 * e + s->s_1"]
        update = _delays("s", inputs("u", " + beta_{} * e", "u_lim"))
        reset = _delays("s", inputs("u", "", "u"), settled=True)
    else:
        output = [
            "/* Control law (31); v is the sum of the two feedback filters. */",
            "v = s->s_1 - beta_0 * y",
            "u = k1_b0 * r + v",
        ]
        update = _delays("s", inputs("v", " - beta_{} * y", "u_lim"))
        reset = ["v = u - k1_b0 * y", *_delays("s", inputs("v", " - beta_{} * y", "u"), True)]
    return Arithmetic(
        [
            _numbered("alpha", alpha, 1),
            _numbered("beta", beta, 0),
            _numbered("gamma", gamma, 0),
            {"k1_b0": k1_b0},
        ],
        {"the delays of Fig. 12": _names("s", n + 1)},
        output,
        ["/* Feedback filters (32) and (33), which share their delays: Fig. 12. */", *update],
        reset,
    )


def transfer_function(design: Design, error_based: bool) -> Arithmetic:
    n = design.order
    alpha, beta, _ = design.transfer_function
    coefficients = [_numbered("alpha", alpha, 1), _numbered("beta", beta, 0)]
    states = {"the delays of C_FB": _names("s", n)}
    output = [
        f"/* Feedback controller (29) in the structure ({40 if error_based else 26}). "
        "Its accumulator is u_lim. */",
        f"e = {'r' if error_based else 'r_f'} - y",
        "delta_u = beta_0 * e + s->s_1",
        "u = s->u_lim + delta_u",
    ]
    inputs = [f"+ beta_{i} * e - alpha_{i} * delta_u" for i in range(1, n + 1)]
    update = ["/* The delays of (29), in transposed direct form II. */", *_delays("s", inputs)]
    reset = [f"s_{i} = 0" for i in range(1, n + 1)]

    def prefilter(r: str, r_f: str) -> list[str]:
        terms = [f"+ gamma_pf_{i} * {r} - beta_pf_{i} * {r_f}" for i in range(1, n + 1)]
        return [*terms, f"+ gamma_pf_{n + 1} * {r}"]

    if not error_based:
        gamma_pf, beta_pf = design._prefilter
        coefficients += [_numbered("gamma_pf", gamma_pf, 0), _numbered("beta_pf", beta_pf, 1)]
        states["the delays of C_PF"] = _names("p", n + 1)
        output[:0] = [
            "/* Prefilter (30); gamma_pf and beta_pf are gamma and beta divided by beta_0. */",
            "r_f = gamma_pf_0 * r + s->p_1",
        ]
        update += ["/* The delays of (30), likewise. */", *_delays("p", prefilter("r", "r_f"))]
        reset += _delays("p", prefilter("y", "y"), settled=True)
    return Arithmetic(coefficients, states, output, update, reset)


FORMS: dict[str, Callable[[Design, bool], Arithmetic]] = {
    "state-space": state_space,
    "dual-feedback": dual_feedback,
    "transfer-function": transfer_function,
}
