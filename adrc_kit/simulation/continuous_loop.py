"""The loop around a continuous-time controller, integrated as one system."""

from collections.abc import Callable
from typing import Any

import control
import numpy as np

from ..controllers.continuous import ContinuousADRC
from ..design.designs import Floats
from ..limiter import Limiter
from ..plants import systems
from ..plants.integration import integrate

_CHUNK = 200  # grid points between two looks for divergence


def _typical_state(plant: Any, controller: ContinuousADRC, r: float, d: float) -> Floats:
    """Return a size for each state of plant and observer, since the solver wants them alike."""
    design = controller.design
    u_per_y = design.k[0] / abs(design.b0)
    estimate = design.l / design.l[0]
    y = max(r, d / u_per_y, np.abs(controller._x_hat / estimate).max()) or 1.0
    x = np.full(plant.nstates, min(y, 1.0))
    if isinstance(plant, control.StateSpace):
        pencil = design.w_cl * np.exp(1j) * np.eye(plant.nstates) - plant.A
        x = np.abs(np.linalg.solve(pencil, plant.B[:, 0])) * u_per_y * y
    return np.append(np.where(x > 0, x, 1.0), y * estimate)


def run(
    plant: Any,
    controller: ContinuousADRC,
    time: Floats,
    reference: Callable[[float], float],
    disturbance: Callable[[float], float],
    sizes: tuple[float, float],
    y_bound: float,
) -> dict[str, Any]:
    """Return y, u, u_lim and x_hat, up to the grid point at which the loop diverges.

    `sizes` are the largest set-point and the largest disturbance.
    """
    plant = systems.checked(plant, 0)
    dynamics, output = systems.equations(plant)
    a, b, inputs, c, d = controller._matrices()
    observer = np.column_stack([a, b, inputs])
    low, high, _, _ = (controller.limiter or Limiter())._bounds
    size = plant.nstates
    scale = _typical_state(plant, controller, *sizes)

    def derivative(t: float, scaled: Floats) -> Any:
        state, r = scaled * scale, reference(t)
        x, x_hat = state[:size], state[size:]
        u_lim = min(max(float(c @ x_hat) + d * r, low), high)
        dx_hat = observer @ [*x_hat.tolist(), u_lim, r, output(t, x)]
        return np.concatenate([dynamics(t, x, u_lim + disturbance(t)), dx_hat]) / scale

    y, u, x_hat = np.empty_like(time), np.empty_like(time), np.empty((len(time), len(b)))
    scaled, count = np.append(np.zeros(size), controller._x_hat) / scale, len(time)
    for first in range(0, count - 1, _CHUNK):
        part = slice(first, first + _CHUNK + 1)
        solution = integrate(derivative, scaled, time[part], atol=1e-12)
        with np.errstate(all="ignore"):
            states, instants = solution * scale, time[part].tolist()
            y[part] = list(map(output, instants, states[:, :size]))
            x_hat[part] = states[:, size:]
            u[part] = x_hat[part] @ c + d * np.array(list(map(reference, instants)))
        sound = (np.abs(y[part]) < y_bound) & np.isfinite(u[part])
        if not sound.all():
            count = first + int(sound.argmin())
            break
        scaled = solution[-1]
    u = u[:count]
    return {"y": y[:count], "u": u, "u_lim": u.clip(low, high), "x_hat": x_hat[:count]}
