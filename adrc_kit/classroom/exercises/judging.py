"""Ways of judging an answer that several chapters share."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import sympy as sp

from ...design.designs import Design
from ...paper.identity import flattened, is_zero
from ...paper.symbols import T
from ...simulation.response import Response
from ...simulation.simulate import simulate
from .grading import WrongAnswerError, attempted, require

_T = TypeVar("_T")


def require_kind(answer: Any, kind: type[_T]) -> _T:
    if not isinstance(answer, kind):
        raise WrongAnswerError(f"Hand in a {kind.__name__}, not a {type(answer).__name__}.")
    return answer


def require_design(answer: Any, dt: float) -> Design:
    design = require_kind(answer, Design)
    require(math.isclose(design.dt, dt), f"The sampling interval is {dt:g} s, not {design.dt:g} s.")
    return design


def expressions(answer: Any, count: int, *allowed: sp.Symbol) -> list[sp.Expr]:
    """Return a symbolic answer as a list, with 0.5 read as 1/2 and symbols matched by name."""
    parts = flattened(list(answer.values()) if isinstance(answer, dict) else answer)
    require(len(parts) == count, f"Expected {count} expression(s), and got {len(parts)}.")
    by_name = {symbol.name: symbol for symbol in allowed}
    found = {symbol for part in parts for symbol in part.free_symbols}
    strangers = sorted(symbol.name for symbol in found if symbol.name not in by_name)
    require(
        not strangers,
        f"The answer should depend on {', '.join(by_name) or 'no symbol'} only, "
        f"but it holds {', '.join(strangers)}.",
    )
    renamed = {symbol: by_name[symbol.name] for symbol in found}
    return [sp.nsimplify(part.xreplace(renamed), rational=True) for part in parts]


def require_zero(residual: sp.Expr, what_is_off: str) -> None:
    require(is_zero(sp.sympify(residual)), what_is_off)


def require_equal(found: sp.Expr, wanted: sp.Expr, example: dict[Any, float], what: str) -> None:
    """Require symbolic equality. The message gives numbers, and so not the formula, away."""
    setting = ", ".join(f"{symbol} = {value:g}" for symbol, value in example.items())
    ours, theirs = (expr.subs(example).evalf(4) for expr in (wanted, found))
    require_zero(found - wanted, f"For {setting}, {what} is {ours}; your formula gives {theirs}.")


def require_poles(matrix: sp.Matrix, pole: sp.Expr, variable: sp.Symbol) -> None:
    """Require that all of the matrix's eigenvalues are `pole`."""
    example = np.array(matrix.subs({pole: 0.8, T: 0.1}), dtype=complex)
    require_zero(
        matrix.charpoly(variable).as_expr() - (variable - pole) ** matrix.rows,
        f"For {pole} = 0.8 and T = 0.1, your gains put the poles at "
        f"{np.linalg.eigvals(example).round(2)}; all should be at 0.8. Is the first gain first?",
    )


def require_same_signal(
    found: Any, wanted: Any, case: str, tolerance: float = 1e-8, names: Sequence[str] = ()
) -> None:
    """Require two signals to agree, and name the first sample at which they part."""
    found, wanted = np.asarray(attempted(found), dtype=float), np.asarray(wanted, dtype=float)
    require(
        found.shape == wanted.shape, f"{case}: expected shape {wanted.shape}, got {found.shape}."
    )
    off = ~(np.abs(found - wanted) <= tolerance * max(1, np.abs(wanted).max()))
    for k, *_ in np.argwhere(np.atleast_1d(off))[:1]:
        yours, right = (np.atleast_1d(signal)[k].round(6) for signal in (found, wanted))
        where = f" for {names[k]}" if names else f" at sample {k}" if found.ndim else ""
        require(False, f"{case}: yours gives {yours}{where}, where {right} is right.")


def require_same_controller(theirs: Any, ours: Any, plant: Any, case: str) -> None:
    """Feed a student's controller what ours saw in a loop with a set-point step and a load."""
    t_end = 200 * ours.dt
    run = simulate(plant, ours, t_end, lambda t: 1 - 1.5 * (t > t_end / 2), lambda t: t > t_end / 3)
    found = [theirs.step(r, y) for r, y in zip(run.r.tolist(), run.y.tolist(), strict=True)]
    require_same_signal(found, run.u_lim, case)


def settling_time(run: Response, band: float, start: float = 0.0) -> float:
    """Return how long after `start` the output takes to stay within `band` of the set-point."""
    outside = np.flatnonzero((np.abs(run.y - run.r) > band) & (run.time >= start))
    if run.diverged or (len(outside) and outside[-1] == len(run.time) - 1):
        return float("inf")
    return float(run.time[outside[-1] + 1] - start) if len(outside) else 0.0


class Performance(NamedTuple):
    settling_time: float  # to within 2 %, in s
    overshoot: float
    effort: float  # the largest size of u_lim
    dip: float  # the largest deviation that the load causes


def step_and_load(
    plant: Any, controller: Any, load: float, t_end: float, reference: Any = 1.0, delay: int = 0
) -> Performance:
    """Measure the response to a unit step, and apart from it the response to a load."""
    step = simulate(plant, controller, t_end, reference, delay=delay)
    loaded = simulate(plant, controller, t_end, reference=0, disturbance=load, delay=delay)
    advice = "check the order and b0 against the plant, then lower the bandwidths"
    require(not (step.diverged or loaded.diverged), f"The loop is unstable: {advice}.")
    require(np.abs(step.y).max() < 3, f"The loop swings wildly: {advice}.")
    return Performance(
        settling_time(replace(step, r=np.ones_like(step.r)), band=0.02),
        max(0.0, float(step.y.max()) - 1),
        float(np.abs(step.u_lim).max()),
        float(np.abs(loaded.y).max()),
    )


def _miss(what: str, value: float, bound: float, unit: str) -> str:
    if not math.isfinite(value):
        return f"{what} is beyond the end of the run"
    digits = next(d for d in range(3, 18) if float(f"{value:.{d}g}") > bound)
    found, allowed = f"{value:.{digits}g} {unit}".strip(), f"{bound:g} {unit}".strip()
    return f"{what} is {found} and may be {allowed} at most"


def meets(*specification: tuple[str, float, float, str]) -> str:
    """Require each (quantity, value, bound, unit) to be within its bound, and list the values."""
    misses = [
        _miss(what, value, bound, unit)
        for what, value, bound, unit in specification
        if not value <= bound + 1e-9 * abs(bound)  # a time such as 80 × 0.01 s meets 0.8 s
    ]
    require(not misses, f"Not yet: {'; '.join(misses)}.")
    values = (f"{what} {value:.3g} {unit}".strip() for what, value, _, unit in specification)
    return f"Specification met: {', '.join(values)}."
