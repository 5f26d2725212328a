"""python-control's linear, discrete and nonlinear systems as plants."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import control
import numpy as np
from scipy.linalg import expm, matrix_balance

from .. import arguments
from ..design.designs import Floats
from .integration import integrate
from .sampled import Samples

_FEEDTHROUGH = "plant must have no direct feedthrough, but its output follows its input at once"


def checked(plant: Any, dt: float) -> Any:
    """Return the plant in state-space form, if it suits a loop sampled at `dt` (0: continuous)."""
    if not isinstance(plant, control.TransferFunction | control.NonlinearIOSystem):
        accepted = "a python-control system (tf, ss or nlsys) or, for simulate, a BuckConverter"
        raise TypeError(arguments.refusal("plant", accepted, plant))
    if not plant.issiso():
        sizes = f"{plant.ninputs} inputs and {plant.noutputs} outputs"
        raise ValueError(f"plant must be SISO, with one input and one output, got {sizes}")
    if plant.isdtime(strict=True):
        if dt == 0:
            raise ValueError(f"plant must be continuous, as the controller is, got dt = {plant.dt}")
        if plant.dt is not True and not math.isclose(plant.dt, dt, rel_tol=1e-9):
            raise ValueError(f"plant must have the controller's dt = {dt}, got dt = {plant.dt}")
    if isinstance(plant, control.TransferFunction):
        plant = _realise(plant)
    if isinstance(plant, control.StateSpace):
        if not all(np.isfinite(m).all() for m in (plant.A, plant.B, plant.C, plant.D)):
            raise ValueError("plant must have finite coefficients, got NaN or infinity")
        if plant.D.any():
            raise ValueError(f"{_FEEDTHROUGH}: D = {plant.D.item():g}")
    if not plant.nstates:
        raise ValueError(f"plant must have at least one state, got states={plant.nstates}")
    if not isinstance(plant, control.StateSpace):
        for x in np.zeros(plant.nstates), np.full(plant.nstates, 0.5):
            with np.errstate(all="ignore"):
                outputs = [np.ravel(plant.output(0.0, x, [u]))[0] for u in (0.0, 1.0, -1.0)]
            if np.ptp(outputs) > 0:
                raise ValueError(_FEEDTHROUGH)
    return plant


def _realise(plant: Any) -> Any:
    # The companion form by hand: SciPy's drops leading numerator terms below 1e-14, which are
    # all that a plant has at fast sampling or in small units.
    numerator, denominator = (np.trim_zeros(p[0][0], "f") for p in (plant.num, plant.den))
    size = len(denominator) - 1
    if len(numerator) > size:
        raise ValueError(f"{_FEEDTHROUGH}: the numerator's degree is not below the denominator's")
    a = np.eye(size, k=-1)
    a[:1] = -denominator[1:] / denominator[0]
    c = np.pad(numerator / denominator[0], (size - len(numerator), 0))
    return control.ss(a, np.eye(size, 1), c, 0, plant.dt, remove_useless_states=False)


def discretised(plant: Any, dt: float) -> tuple[Floats, Floats, Floats]:
    """Return A, b and c of a checked linear plant behind a zero-order hold."""
    if plant.isdtime(strict=True):
        return plant.A, plant.B[:, 0], plant.C[0]
    block = np.vstack([np.hstack([plant.A, plant.B]), np.zeros(plant.nstates + 1)])
    with np.errstate(all="ignore"):
        # In SI units a companion matrix spans so many decades that expm would lose every digit.
        balanced, (scale, _) = matrix_balance(block * dt, permute=False, separate=True)
        held = expm(balanced) * scale[:, None] / scale
    return held[:-1, :-1], held[:-1, -1], plant.C[0]


def start(plant: Any, dt: float) -> Samples:
    """Begin a sampled run from rest."""
    plant = checked(plant, dt)
    if isinstance(plant, control.StateSpace):
        return _linear(*discretised(plant, dt))
    return _nonlinear(plant, dt)


def _linear(a: Floats, b: Floats, c: Floats) -> Samples:
    # Lists, because NumPy's overhead per call outweighs the arithmetic of a small plant.
    columns = zip(a.tolist(), b.tolist(), c.tolist(), strict=True)
    rows = [(list(enumerate(row)), b_i, c_i) for row, b_i, c_i in columns]
    x, y = [0.0] * len(rows), 0.0
    while True:
        u = yield y
        previous, x, y = x, [], 0.0
        for row, b_i, c_i in rows:
            x_i = b_i * u
            for j, a_ij in row:
                x_i += a_ij * previous[j]
            x.append(x_i)
            y += c_i * x_i


def _nonlinear(plant: Any, dt: float) -> Samples:
    derivative, output = equations(plant)
    discrete, x, k = plant.isdtime(strict=True), np.zeros(plant.nstates), 0
    while True:
        with np.errstate(all="ignore"):
            y = output(k * dt, x) if np.isfinite(x).all() else math.nan
        u = yield y
        with np.errstate(all="ignore"):
            change = derivative(k * dt, x, u)
        if discrete:
            x = change
        else:
            size = min(max(np.abs(x).max(), np.abs(change).max() * dt, 1e-6), 1)  # tiny units too
            x = integrate(partial(derivative, u=u), x, np.array([k, k + 1]) * dt, 1e-12 * size)[-1]
        k += 1


def equations(plant: Any) -> tuple[Callable[..., Floats], Callable[[float, Floats], float]]:
    """Return a checked plant's right-hand side f(t, x, u) and its output g(t, x)."""
    if isinstance(plant, control.StateSpace):
        a, b, c = plant.A, plant.B[:, 0], plant.C[0]
        return lambda t, x, u: a @ x + b * u, lambda t, x: float(c @ x)
    no_input = np.zeros(1)

    def derivative(t: float, x: Floats, u: float) -> Floats:
        try:
            change = np.asarray(plant.dynamics(t, x, np.array([u])), dtype=float).ravel()
        except OverflowError:
            return np.full(len(x), math.inf)
        if math.isnan(change @ change) and np.abs([*x, u]).max() < 1e9:  # not a mere blow-up
            raise ValueError(
                f"plant's equations give NaN at t = {t:g} s, for x = {x.tolist()} and u = {u:g}; "
                "keep their arguments in range, as with sqrt(x.clip(0))"
            )
        return change

    return derivative, lambda t, x: float(np.ravel(plant.output(t, x, no_input))[0])
