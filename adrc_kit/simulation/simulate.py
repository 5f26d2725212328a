"""`simulate`: one closed-loop run, from its arguments to its response."""

import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..arguments import Floats
from ..controllers.base import Controller
from ..controllers.continuous import ContinuousADRC
from ..plants import sampled
from ..plants.buck import BuckConverter, RunningConverter
from . import sampled_loop
from .response import BuckResponse, Response, Setup

Signal = ArrayLike | Callable[[float], float]
_MOST_SAMPLES = 10_000_000
_BLOW_UP = 1e12  # an output this many times its largest input has diverged


def simulate(
    plant: Any,
    controller: Any,
    t_end: float,
    reference: Signal = 1.0,
    disturbance: Signal = 0.0,
    noise: float = 0.0,
    delay: int = 0,
    seed: int = 0,
    dead_time: float = 0.0,
    operating_point: tuple[float, float] | None = None,
    x0: ArrayLike | None = None,
    resolution: float = 0.0,
    substeps: int = 1,
) -> Response:
    """Run a copy of the controller, in its present state, on a plant that by default is at rest.

    Parameters
    ----------
    plant : python-control or SciPy system, BuckConverter, or one of `adrc_kit.machines`
        SISO, with no direct feedthrough. A continuous linear plant is discretised exactly, a
        nonlinear one is integrated between samples, and a discrete one must share `dt`.
    controller
        Any of the kit's, or an object of your own with ``dt`` and ``step(r, y)``.
    t_end : float
        End time in s. The samples are at k·dt for k = 0 … round(t_end/dt). A continuous
        controller is reported on a grid of 1000 intervals, or a multiple for a fast observer.
    reference, disturbance : float, function of time, or array with a value per sample
        The set-point, and a signal added to the plant's input. Each is read at the samples and
        held, so a pulse between two samples goes unseen: see `substeps`.
    noise : float
        Standard deviation of Gaussian noise on the measurement, in the output's unit.
    delay : int
        Samples between controller and plant, unknown to the controller. Until the first one
        arrives, the plant gets the controller's last output: zero from rest.
    seed : int
        Seed of the noise.
    dead_time : float
        Further delay in s, any fraction of a sample. Like `delay`, it leaves the disturbance on
        time. A discrete plant takes whole samples only.
    operating_point : (y, u), optional
        The controller's copy and the delays start settled here, and a linear plant describes the
        departures from it. The reference and the response stay absolute. A nonlinear plant needs
        the matching `x0`. A controller of your own is settled if it has ``reset(y, u)``.
    x0 : float or array_like, optional
        The initial state of a state-space or nonlinear plant, or a machine's initial output;
        zero by default.
    resolution : float
        The sensor rounds to multiples of this, after the noise.
    substeps : int
        The plant advances this many times a sample, and a disturbance function is read in the
        middle of each substep. The response then has the output between the samples, `y_fine`.
        A continuous controller's solver takes steps this much shorter than its grid.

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

    A heater at 21 °C, with 20.5 s of dead time:

    >>> controller = StateSpaceADRC(Design(order=1, b0=0.02, w_cl=0.02, k_eso=3, dt=1))
    >>> heater = {"dead_time": 20.5, "operating_point": (21, 0)}
    >>> response = simulate(ct.tf(0.7, [150, 1]), controller, 2000, reference=40, **heater)
    >>> print(response.y[[0, 20, -1]].round(2))
    [21. 21. 40.]
    """
    t_end, noise = arguments.positive("t_end", t_end), arguments.non_negative("noise", noise)
    delay, seed = sampled.checked_delay(delay), arguments.whole("seed", seed, 0)
    dead_time = arguments.non_negative("dead_time", dead_time)
    resolution = arguments.non_negative("resolution", resolution)
    substeps = arguments.whole("substeps", substeps, 1, _MOST_SAMPLES)
    point = _operating_point(operating_point, plant, x0)
    time, dt = _time(controller, t_end, substeps)
    step, fine = dt / substeps, time
    if substeps > 1:
        fine = (time[:, None] + np.arange(substeps) * step).ravel()[: 1 - substeps]
    r, d = _sampled("reference", reference, time), _loads(disturbance, time, step, substeps)
    sizes = _largest(r), _largest(d)

    def blow_up(y_start: float) -> float:
        return _BLOW_UP * max(1, noise, abs(y_start), *sizes)

    running = None
    if isinstance(controller, ContinuousADRC):
        from . import continuous_loop

        _refuse_sampled(plant, noise=noise, delay=delay, dead_time=dead_time, resolution=resolution)
        r_of = _function_of_time("reference", reference, time)
        d_of = _function_of_time("disturbance", disturbance, time)
        run = continuous_loop.run(plant, controller, fine, r_of, d_of, sizes, point, x0, blow_up)
        run = {name: values[::substeps] for name, values in run.items()} | {"y_fine": run["y"]}
    else:
        running = _started(plant, dt, dead_time, point or (0.0, 0.0), x0, substeps)
        errors = np.random.default_rng(seed).normal(0.0, noise, len(time)) if noise else 0.0
        lag = delay * substeps + sampled.split(dead_time, step)[0]
        run = sampled_loop.run(
            running,
            controller,
            len(time),
            r,
            d,
            errors,
            lag=lag,
            operating_point=point,
            resolution=resolution,
            substeps=substeps,
            y_bound=blow_up(running.y_start),
        )

    count, y_fine = len(run["y"]), run.pop("y_fine")
    run.update(time=time[:count], r=np.full(count, r) if isinstance(r, float) else r[:count])
    run.update(diverged=count < len(time))
    run.update(variant=_variant(controller), setup=Setup(plant, controller, delay, dead_time))
    if substeps > 1:
        end = max(0, (count - 1) * substeps + 1)
        run.update(time_fine=fine[:end], y_fine=y_fine[:end])
    if isinstance(running, RunningConverter):
        i_l, i_command, i_load = np.asarray(running.cycles).reshape(-1, 3).T
        run.update(i_l=i_l, i_command=i_command, i_load=i_load, _stage=running.stage)
        return BuckResponse(**run)
    return Response(**run, motion=getattr(running, "motion", None))


def _started(
    plant: Any, dt: float, dead_time: float, point: tuple[float, float], x0: Any, substeps: int
) -> sampled.SampledPlant:
    if isinstance(plant, BuckConverter):
        return RunningConverter(plant, dt, dead_time, x0, substeps)
    if isinstance(plant, sampled.SelfSensing):
        return sampled.RunningMachine(plant, dt / substeps, dead_time, point, x0)
    from ..plants.systems import start  # python-control takes a second to import

    return start(plant, dt, dead_time, point, x0, substeps)


def _refuse_sampled(plant: Any, **options: float) -> None:
    """Refuse what a continuous controller cannot take, since it has no samples."""
    for name, value in options.items():
        if value:
            accepted = "0 for a continuous controller (a discrete one with a short dt takes it)"
            raise ValueError(arguments.refusal(name, accepted, value))
    if isinstance(plant, BuckConverter | sampled.SelfSensing):
        raise ValueError(f"a {type(plant).__name__} needs a discrete controller")


def _operating_point(given: Any, plant: Any, x0: Any) -> tuple[float, float] | None:
    if given is None:
        return None
    y, u = arguments.vector("operating_point", given, 2, "a pair (y, u)").tolist()
    if x0 is None and (y or u) and not isinstance(plant, sampled.SelfSensing):
        from ..plants import systems

        if not isinstance(plant, systems.LINEAR):
            accepted = "given with x0, the plant's state there, unless the plant is linear"
            raise ValueError(arguments.refusal("operating_point", accepted, given))
    return y, u


def _time(controller: Any, t_end: float, substeps: int) -> tuple[Floats, float]:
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
    if count * substeps > _MOST_SAMPLES:
        accepted = f"at most {_MOST_SAMPLES // count}, for the limit of 10 million steps in a run"
        raise ValueError(arguments.refusal("substeps", accepted, substeps))
    return np.arange(count, dtype=np.float64) * dt, dt


def _variant(controller: Any) -> str:
    if not isinstance(controller, Controller | ContinuousADRC):
        return type(controller).__name__
    form = controller.form if isinstance(controller, Controller) else "continuous"
    return f"{form}, {'error' if controller.error_based else 'output'}-based"


def _largest(signal: Floats | float) -> float:
    return abs(signal) if isinstance(signal, float) else float(abs(signal).max())


def per_sample(name: str, signal: Any, time: Floats) -> Floats:
    """Return one finite value per sample."""
    values = _sampled(name, signal, time)
    return np.full(len(time), values) if isinstance(values, float) else values


def _sampled(name: str, signal: Any, time: Floats) -> Floats | float:
    """As `per_sample`, but a constant stays one number, which takes no memory."""
    if callable(signal):
        return np.fromiter((_value_at(name, signal, t) for t in time.data), float, len(time))
    if isinstance(signal, numbers.Real) or getattr(signal, "ndim", None) == 0:
        return arguments.finite(name, signal)
    accepted = f"a number, a function of time or an array of {len(time)} numbers, one per sample"
    values = arguments.array(name, signal, accepted, kinds="biuf").astype(float)
    if values.shape != time.shape:
        raise ValueError(f"{name} must be {accepted}, got an array of shape {values.shape}")
    if not math.isfinite(_largest(values)):
        k = np.isfinite(values).argmin()
        raise ValueError(arguments.refusal(f"{name}[{k}]", "a finite number", float(values[k])))
    return values


def _value_at(name: str, signal: Callable[[float], Any], t: float) -> float:
    value = signal(t)
    if isinstance(value, float) and math.isfinite(value):  # the usual case needs no message built
        return value
    return arguments.finite(f"{name}({t:g})", value)


def _loads(disturbance: Any, time: Floats, step: float, substeps: int) -> Floats | float:
    """Return the disturbance in each substep. A function is read in a substep's middle."""
    if substeps > 1 and callable(disturbance):
        middles = (np.arange(len(time) * substeps) + 0.5) * step
        return _sampled("disturbance", disturbance, middles.clip(max=time[-1]))
    values = _sampled("disturbance", disturbance, time)
    return values if isinstance(values, float) else values.repeat(substeps)


def _function_of_time(name: str, signal: Any, time: Floats) -> Callable[[float], float]:
    """Return the signal between the samples too; an array's values are held."""
    if callable(signal):
        end = float(time[-1])
        return lambda t: _value_at(name, signal, min(t, end))  # the solver looks past the end
    values = _sampled(name, signal, time)
    if isinstance(values, float):
        return lambda t: values
    return lambda t: float(values[time.searchsorted(t, "right") - 1])
