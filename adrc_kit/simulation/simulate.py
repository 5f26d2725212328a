"""One closed-loop run, from its arguments to its response."""

import math
from typing import Any

import numpy as np

from .. import arguments
from ..controllers.base import Controller
from ..controllers.continuous import ContinuousADRC
from ..design.designs import Floats
from ..plants.sampled import SampledPlant
from . import sampled_loop, signals
from .response import Response

_MOST_SAMPLES = 10_000_000
_BLOW_UP = 1e12  # an output this many times its largest input has diverged


def simulate(
    plant: Any,
    controller: Any,
    t_end: float,
    reference: signals.Signal = 1.0,
    disturbance: signals.Signal = 0.0,
    noise: float = 0.0,
    delay: int = 0,
    seed: int = 0,
) -> Response:
    """Run a copy of the controller, in its present state, on a plant that starts at rest.

    Parameters
    ----------
    plant : python-control system or BuckConverter
        SISO, with no direct feedthrough. A continuous linear plant is discretised exactly, a
        nonlinear one is integrated between samples, and a discrete one must share `dt`.
    controller
        Any of the kit's, or an object of your own with ``dt`` and ``step(r, y)``.
    t_end : float
        End time in s. The samples are at k·dt for k = 0 … round(t_end/dt). A continuous
        controller is reported on a grid of 1000 intervals, or a multiple for a fast observer.
    reference, disturbance : float, function of time, or array with a value per sample
        The set-point, and a signal added to the plant's input.
    noise : float
        Standard deviation of Gaussian noise on the measurement, in the output's unit.
    delay : int
        Samples between controller and plant, unknown to the controller. Until the first one
        arrives, the plant gets the controller's last output: zero from rest.
    seed : int
        Seed of the noise.

    Returns
    -------
    Response
        If the loop blows up, it ends early and has ``diverged`` set.

    Examples
    --------
    >>> import control as ct
    >>> from adrc_kit import Design, StateSpaceADRC
    >>> controller = StateSpaceADRC(Design(order=1, b0=1, w_cl=10, k_eso=10, dt=0.01))
    >>> response = simulate(ct.tf(1, [1, 1]), controller, t_end=2, disturbance=0.5)
    >>> print(response.y[-1].round(6), response.u_lim[-1].round(6))
    1.0 0.5
    """
    t_end, noise = arguments.positive("t_end", t_end), arguments.non_negative("noise", noise)
    delay, seed = arguments.whole("delay", delay, 0), arguments.whole("seed", seed, 0)
    continuous = isinstance(controller, ContinuousADRC)
    for name, value in ("noise", noise), ("delay", delay):
        if continuous and value:
            raise ValueError(arguments.refusal(name, "0 for a continuous controller", value))
    time = _time(controller, t_end)
    r = signals.sampled("reference", reference, time)
    d = signals.sampled("disturbance", disturbance, time)
    sizes = float(max(r.max(), -r.min())), float(max(d.max(), -d.min()))
    y_bound = _BLOW_UP * max(1, noise, *sizes)

    log: dict[str, Any] = {}
    if continuous:
        from . import continuous_loop

        r_of = signals.function_of_time(reference, r, time)
        d_of = signals.function_of_time(disturbance, d, time)
        if isinstance(plant, SampledPlant):
            raise ValueError(f"a {type(plant).__name__} needs a discrete controller")
        run = continuous_loop.run(plant, controller, time, r_of, d_of, sizes, y_bound)
    else:
        if isinstance(plant, SampledPlant):
            samples = plant._start(float(controller.dt), log)
        else:
            from ..plants import systems  # python-control takes a second to import

            samples = systems.start(plant, float(controller.dt))
        errors = np.broadcast_to(0.0, time.shape)
        if noise:
            errors = np.random.default_rng(seed).normal(0.0, noise, time.shape)
        run = sampled_loop.run(samples, controller, r, d, errors, delay, y_bound)

    count = len(run["y"])
    run |= {"time": time[:count], "r": np.require(r[:count], requirements=["C", "W"])}
    run |= {"diverged": count < len(time), "variant": _variant(controller)}
    run["_loop"] = plant, controller, delay
    return plant._response(log, **run) if isinstance(plant, SampledPlant) else Response(**run)


def _time(controller: Any, t_end: float) -> Floats:
    if isinstance(controller, ContinuousADRC):
        w_eso = controller.design.w_cl * controller.design.k_eso
        intervals = 1000 * math.ceil(min(w_eso * t_end / 500, _MOST_SAMPLES))
        dt = t_end / intervals
    elif callable(getattr(controller, "step", None)) and hasattr(controller, "dt"):
        dt = arguments.positive("controller.dt", controller.dt)
    else:
        accepted = "a controller such as StateSpaceADRC(design), or have dt and step(r, y)"
        raise TypeError(arguments.refusal("controller", accepted, controller))
    count = round(min(t_end / dt, _MOST_SAMPLES)) + 1
    if count > _MOST_SAMPLES:
        accepted = f"short enough for the limit of 10 million samples at an interval of {dt:g} s"
        raise ValueError(arguments.refusal("t_end", accepted, t_end))
    return np.arange(count, dtype=np.float64) * dt


def _variant(controller: Any) -> str:
    if not isinstance(controller, Controller | ContinuousADRC):
        return type(controller).__name__
    form = controller._form if isinstance(controller, Controller) else "continuous"
    return f"{form}, {'error' if controller.error_based else 'output'}-based"
