"""The loop around a continuous-time controller, integrated as one system."""

import copy
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import control
import numpy as np

from ..arguments import Floats
from ..controllers.continuous import ContinuousADRC, matrices
from ..limiter import Limiter, limited, per_sample
from ..plants.systems import Equations, at_start, integrate

_CHUNK = 200  # grid points between two checks for divergence


def _typical_state(
    plant: Any, controller: ContinuousADRC, x0: Floats, r: float, d: float
) -> Floats:
    """Return a size for each state of plant and observer, to scale them for the solver."""
    design = controller.design
    u_per_y = design.k[0] / abs(design.b0)
    estimate = design.l / design.l[0]
    y = max(r, d / u_per_y, np.abs(controller.x_hat / estimate).max()) or 1.0
    x = np.full(plant.nstates, min(y, 1.0))
    if isinstance(plant, control.StateSpace):
        pencil = design.w_cl * np.exp(1j) * np.eye(plant.nstates) - plant.A
        x = np.abs(np.linalg.solve(pencil, plant.B[:, 0])) * u_per_y * y
    return np.append(np.maximum(np.where(x > 0, x, 1.0), np.abs(x0)), y * estimate)


def _equations(plant: Any, x0: Floats, point: tuple[float, float]) -> Any:
    """Return the plant's ``derivative(t, x, u)`` and ``output(t, x)``."""
    if not isinstance(plant, control.StateSpace):
        return Equations(plant, x0)
    (y0, u0), a, b, c = point, plant.A, plant.B[:, 0], plant.C[0]
    return SimpleNamespace(
        derivative=lambda t, x, u: a @ x + b * (u - u0), output=lambda t, x: y0 + c @ x
    )


def run(
    plant: Any,
    controller: ContinuousADRC,
    time: Floats,
    reference: Callable[[float], float],
    disturbance: Callable[[float], float],
    sizes: tuple[float, float],
    operating_point: tuple[float, float] | None,
    x0: Any,
    blow_up: Callable[[float], float],
) -> dict[str, Any]:
    """Return y, u, u_lim and x_hat, up to the grid point at which the loop diverges.

    `sizes` are the largest set-point and the largest disturbance. `blow_up` gives the output's
    bound from its first value.
    """
    plant, x_start = at_start(plant, 0, x0)
    if operating_point is not None:
        controller = copy.copy(controller)
        controller.reset(*operating_point)
    a, b, inputs, c, d = matrices(controller)
    observer = np.column_stack([a, b, inputs])
    limits = per_sample(controller.limiter, dt=1)  # it has no rate limit, so any dt serves
    size, scale = plant.nstates, _typical_state(plant, controller, x_start, *sizes)
    equations = _equations(plant, x_start, operating_point or (0.0, 0.0))

    def applied(r: float, x_hat: Floats) -> float:
        return float(limited(float(c @ x_hat) + d * r, None, limits))

    def derivative(t: float, scaled: Floats) -> Any:
        state, r = scaled * scale, reference(t)
        x, x_hat = state[:size], state[size:]
        u_lim = applied(r, x_hat)
        dx_hat = observer @ [*x_hat.tolist(), u_lim, r, equations.output(t, x)]
        return np.concatenate([equations.derivative(t, x, u_lim + disturbance(t)), dx_hat]) / scale

    if isinstance(equations, Equations):
        equations.check_start(x_start, applied(reference(0.0), controller.x_hat) + disturbance(0.0))
    y_bound = blow_up(equations.output(0.0, x_start))
    y, u, x_hat = np.empty_like(time), np.empty_like(time), np.empty((len(time), len(b)))
    scaled, count = np.append(x_start, controller.x_hat) / scale, len(time)
    for first in range(0, count - 1, _CHUNK):
        part = slice(first, first + _CHUNK + 1)
        solution = integrate(derivative, scaled, time[part], atol=1e-12)
        with np.errstate(all="ignore"):
            states, instants = solution * scale, time[part].tolist()
            y[part] = list(map(equations.output, instants, states[:, :size]))
            x_hat[part] = states[:, size:]
            u[part] = x_hat[part] @ c + d * np.array(list(map(reference, instants)))
        sound = (np.abs(y[part]) < y_bound) & np.isfinite(u[part])
        if isinstance(equations, Equations):
            for i in np.flatnonzero(sound):
                t = instants[i]
                driven = applied(reference(t), states[i, size:]) + disturbance(t)
                equations.check_output(t, states[i, :size], driven, y[first + i])
        if not sound.all():
            count = first + int(sound.argmin())
            break
        scaled = solution[-1]
    u_lim = u[:count].clip(*(controller.limiter or Limiter()).bounds[:2])
    return {"y": y[:count], "u": u[:count], "u_lim": u_lim, "x_hat": x_hat[:count]}
