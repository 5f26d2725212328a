"""The linear loop that every analysis starts from.

Plant and controller are matrices in z - 1, which stay accurate when poles cluster at z = 1.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import control
import numpy as np

from .. import arguments
from ..arguments import Floats
from ..controllers.continuous import ContinuousADRC
from ..design import placement
from ..design.designs import LONGEST_DELAY, ContinuousDesign, Design
from ..plants import sampled, systems

_EDGE = 1e-14  # a pole this near the stability boundary counts as on it
_SMOOTH = 0.3  # the most that the characteristic function's logarithm may change between angles
_CALLER = 4  # the warnings' stack level: `visible`, `Loop`, the public function, its caller


class Block(NamedTuple):
    """x(k+1) - x(k) = shift·x + b·input + late·lag, and output = c·x + d·input; or a stack of them.

    The lag is what a delay changes in the control signal: an earlier value less the present one.
    In continuous time, the left side is the derivative of x.
    """

    shift: Floats
    b: Floats
    c: Floats
    d: Any = 0.0
    late: Any = 0.0

    def responses(self, w: Any) -> Any:
        """Return the gains from the input and from the lag, at each w = z - 1, or w = s."""
        pencils = np.multiply.outer(w, np.eye(len(self.b))) - self.shift.T
        row = np.linalg.solve(pencils, self.c)
        return row @ self.b + self.d, (row * self.late).sum(axis=-1)

    def scaled(self, w: float) -> "Block":
        """Return the system with each state about as large as the input, near this frequency."""
        sizes = np.abs(np.linalg.solve(w * np.exp(1j) * np.eye(len(self.b)) - self.shift, self.b))
        scale = np.ldexp(1.0, np.frexp(sizes)[1])  # powers of two add no rounding
        shift = self.shift * scale / scale[:, None]
        return Block(shift, self.b / scale, self.c * scale, self.d, self.late / scale)


def discrete_adrc(design: Design, b0: Any, w_cl: Any, k_eso: Any) -> Block:
    """Return C_FB for the design's order, dt and tuning; the rest may be arrays of one shape."""
    n, w_t = design.order, np.asarray(w_cl * design.dt)
    speed = placement.gap(w_t * k_eso)
    k = placement.controller_gains(n, design.tuning, w_t, 1.0)
    delta, beta, gamma = placement.feedback_polynomials(k, speed)

    # u = (z·β·e/b0 - γ·lag)/(Δ + γ), with z = w + 1, in observer canonical form.
    denominator = delta[..., 1:] + gamma
    denominator[..., -1] = 0  # the integrator, exactly
    beta = beta / np.asarray(b0 * design.dt**n)[..., None]
    identity, upper = np.eye(n + 1), np.eye(n + 1, k=1)
    shift = upper - denominator[..., None] * identity[0]
    b = beta + beta @ upper.T - beta[..., :1] * denominator

    # The states are scaled to the size of u, as the plant's are.
    scale = np.power.outer(speed, np.arange(n + 1))
    shift = shift * scale[..., None, :] / scale[..., None]
    return Block(shift, b / scale, identity[0] * scale, beta[..., 0], -gamma / scale)


def continuous_adrc(design: ContinuousDesign) -> Block:
    """Return C_FB, with time counted in units of 1/w_cl."""
    system = ContinuousADRC(design).to_control()
    return Block(system.A / design.w_cl, -system.B[:, 1] / design.w_cl, system.C[0])


def other_controller(design: Any) -> tuple[Block, float]:
    """Return any discrete linear controller, and its sampling interval."""
    accepted = "a Design, or a linear SISO system with a sampling interval"
    if not isinstance(design, systems.LINEAR):
        raise TypeError(arguments.refusal("design", accepted, design))
    system = systems.from_scipy("design", design)
    if not system.issiso() or not system.dt or system.dt is True:
        raise ValueError(arguments.refusal("design", accepted, design))
    try:
        a, b, c, d = map(np.asarray_chkfinite, control.ssdata(system))
    except ValueError:
        accepted = "causal, with finite coefficients"
        raise ValueError(arguments.refusal("design", accepted, design)) from None
    return Block(a - np.eye(len(a)), b.ravel(), c.ravel(), d.item()), system.dt


def visible(plant: Any) -> Any:
    """Return a checked plant without its hidden integrators; warn of any mode that cannot decay."""
    discrete = plant.isdtime(strict=True)
    shift, b, c = plant.A - discrete * np.eye(plant.nstates), plant.B[:, 0], plant.C[0]
    for _ in range(2):  # the uncontrollable modes are the transposed system's unobservable ones
        while len(b) > 1 and (v := _unobservable_integrator(shift, c)) is not None:
            i = np.abs(v).argmax()
            v, others = v / v[i], np.arange(len(v)) != i
            shift = (shift - np.outer(v, shift[i]))[others][:, others]
            b, c = (b - v * b[i])[others], c[others]
        shift, b, c = shift.T, c, b
    if len(b) < plant.nstates:
        message = (
            "plant has a hidden integrator, which the loop cannot see or cannot move and which "
            "may drift; it is left out of the analysis (remove it from the model to silence this)"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=_CALLER)
        a = shift + discrete * np.eye(len(b))
        plant = control.ss(a, b[:, None], c[None], 0, plant.dt, remove_useless_states=False)

    for pole in _cancelled(plant)[:1]:
        real, imaginary = (x if abs(x) > 1e-4 * abs(pole) else 0 for x in (pole.real, pole.imag))
        place = f"{'z' if discrete else 's'} = {real:.6g}"
        place += f" ± {abs(imaginary):.6g}j" if imaginary else ""
        message = (
            f"plant has a hidden unstable mode at {place}, which no controller can stabilise; "
            "if it is only a common factor of the model, cancel it with control.minreal"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=_CALLER)
    return plant


def _unobservable_integrator(shift: Floats, c: Floats) -> Floats | None:
    """Return a state that neither changes nor shows in the output, if there is one."""
    rows = np.vstack([shift, c])
    level = rows / np.abs(rows).max(axis=1, keepdims=True).clip(1e-300)
    sizes = np.where(level.any(axis=0), np.abs(level).max(axis=0), 1)
    v = np.linalg.svd(level / sizes)[2][-1]
    v = np.where(np.abs(v) > 1e-12, v, 0) / sizes
    # Each sum is judged against its own terms, so the states' units do not matter.
    return v if (np.abs(rows @ v) <= 1e-11 * np.abs(rows) @ np.abs(v)).all() else None


@np.errstate(all="ignore")
def _cancelled(plant: Any) -> list[complex]:
    """Return the poles, other than integrators, that do not decay and have a zero on them."""
    poles = plant.poles()
    rate = np.log if plant.isdtime(strict=True) else np.asarray
    # Rounding splits a repeated pole, so the match is loose; but not for an undamped resonance.
    reach = 1e-7 * np.abs(rate(poles)) + 1e-4 * rate(poles).real
    lasting = rate(poles).real > -1e-9 * np.abs(rate(poles))
    if not lasting.any():
        return []
    distances = np.abs(rate(poles)[:, None] - rate(plant.zeros()))
    return list(poles[lasting & (distances < reach[:, None]).any(axis=1)])


class Loop:
    """Plant, feedback controller and the delays between them, with no limiter.

    Time is counted in units of `unit` seconds: one sample, or 1/w_cl for a continuous design.
    A frequency in radians per unit is called an angle.
    """

    def __init__(self, plant: Any, design: Any, delay: int, dead_time: float) -> None:
        delay = sampled.checked_delay(delay)
        dead_time = arguments.non_negative("dead_time", dead_time)
        self.continuous, self.known_delay = isinstance(design, ContinuousDesign), 0
        self.delay: float
        if self.continuous:
            if delay:
                accepted = "0 for a continuous design, which takes a dead_time in s"
                raise ValueError(arguments.refusal("delay", accepted, delay))
            plant = visible(systems.checked_linear(plant, 0))
            self.unit, self.delay = 1 / design.w_cl, dead_time * design.w_cl
            self.plant = Block(plant.A * self.unit, plant.B[:, 0] * self.unit, plant.C[0]).scaled(1)
            self.feedback = continuous_adrc(design).scaled(1)
        else:
            if isinstance(design, Design):
                self.unit, self.known_delay = design.dt, design.known_delay
                self.feedback = discrete_adrc(design, design.b0, design.w_cl, design.k_eso)
            else:
                self.feedback, self.unit = other_controller(design)
            plant = visible(systems.checked_linear(plant, self.unit))
            if plant.isdtime(strict=True):
                sampled.refuse_fraction(dead_time, self.unit)
            whole, fraction = sampled.split(dead_time, self.unit)
            self.delay = delay + whole
            typical = design.w_cl * design.dt if isinstance(design, Design) else 0.1
            a, b, b_before, c = sampled.discretised(plant, self.unit, fraction)
            self.plant = Block(a - np.eye(len(a)), b, c, late=b_before).scaled(typical)
        if self.delay > LONGEST_DELAY:
            most = f"{LONGEST_DELAY * self.unit:g} s"
            most = most if self.continuous else f"{LONGEST_DELAY} samples ({most})"
            raise ValueError(
                f"delay and dead_time must add up to at most {most}, "
                f"got delay = {delay} and dead_time = {dead_time:g}"
            )

    def _parts(self, feedback: Block) -> tuple[Block, list[tuple[float, Floats]]]:
        """Return the loop cut open at u, and the columns by which u of each age enters it again."""
        plant, stack = self.plant, feedback.b.shape[:-1]
        # Each signal is a row over the plant's state, the controller's and the measurement's error.
        sizes = np.cumsum([len(plant.b), feedback.b.shape[-1]])
        x, state, (error,) = np.split(np.eye(sizes[-1] + 1), sizes)
        e = -(plant.c @ x + error)
        u = feedback.c @ state + np.multiply.outer(feedback.d, e)
        drift = np.broadcast_to(plant.shift @ x, (*stack, *x.shape))
        rows = np.concatenate([drift, feedback.shift @ state + feedback.b[..., None] * e], axis=-2)
        taps = [(self.delay, (plant.b - plant.late) @ x[:, :-1])]
        if np.any(plant.late):
            taps.append((self.delay + 1, plant.late @ x[:, :-1]))
        if self.known_delay:
            late = feedback.late @ state[:, :-1]
            taps += [(self.known_delay, late), (0, -late)]
        return Block(rows[..., :-1], rows[..., -1], u[..., :-1], u[..., -1]), taps

    def closed(self, feedback: Block | None = None) -> Block:
        """Return the loop from an error in the measurement to u, if need be for many controllers.

        Its states are the plant's, the controller's and the earlier values of u, latest first.
        """
        cut, taps = self._parts(self.feedback if feedback is None else feedback)
        size, line = cut.b.shape[-1], int(max(age for age, _ in taps))
        matrix = np.zeros((*cut.b.shape[:-1], size + line, size + line + 1))
        matrix[..., :size, :size], matrix[..., :size, -1] = cut.shift, cut.b
        u = np.zeros_like(matrix[..., 0, :])
        u[..., :size], u[..., -1] = cut.c, cut.d
        for age, column in taps:
            if age:
                matrix[..., :size, size + int(age) - 1] += column
            else:
                matrix[..., :size, :] += column[..., None] * u[..., None, :]
        if line:
            waiting = np.arange(size, size + line)
            matrix[..., size, :] = u
            matrix[..., waiting[1:], waiting[:-1]] = 1
            matrix[..., waiting, waiting] = -1
        return Block(matrix[..., :-1], matrix[..., -1], u[..., :-1], u[..., -1])

    def _variable(self, angles: Floats) -> Any:
        return 1j * angles if self.continuous else np.expm1(1j * angles)

    def gains(self, angles: Floats) -> Any:
        """Return the frequency responses of the whole loop, L, and of the controller alone."""

        def both(angles: Floats) -> Any:
            plant, before = self.plant.responses(self._variable(angles))
            plant = (plant + before * np.expm1(-1j * angles)) * np.exp(-1j * angles * self.delay)
            feedback, from_lag = self.feedback.responses(self._variable(angles))
            feedback = feedback / (1 - from_lag * np.expm1(-1j * angles * self.known_delay))
            return plant * feedback, feedback

        return _in_batches(both, angles)

    def sweep(self) -> Floats | None:
        """Return a frequency grid that resolves the closed loop, or None if it is not stable.

        By the argument principle, the loop is stable if the phase of its characteristic function
        gains half a turn per state (a quarter in continuous time) along the stability boundary.
        The delays add no states to that count, so the work grows only in proportion to them. The
        function changes quickly where the boundary passes a pole, and there the grid is refined.
        """
        cut, taps = self._parts(self.feedback)
        longest, size = max(age for age, _ in taps), len(cut.b)

        def logarithm(angles: Floats) -> Any:
            column = sum(np.multiply.outer(np.exp(-1j * angles * age), b) for age, b in taps)
            pencils = np.multiply.outer(self._variable(angles), np.eye(size)) - cut.shift
            with np.errstate(all="ignore"):
                sign, magnitude = np.linalg.slogdet(pencils - np.multiply.outer(column, cut.c))
            return magnitude + 1j * np.angle(sign)

        finest, even, top, turn = _EDGE * _SMOOTH, math.pi, math.pi, math.pi
        if self.continuous:
            undelayed = cut.shift + np.outer(taps[0][1], cut.c)
            fastest = np.abs(np.linalg.eigvals([cut.shift, undelayed])).max()
            finest, top, turn = finest * fastest, 1e4 * fastest, math.pi / 2
            even = min(30 * fastest, math.pi * LONGEST_DELAY / max(longest, 1e-9))
        decades = np.geomspace(finest, top, round(20 * math.log10(top / finest)))
        angles = np.union1d(decades[:-1], np.linspace(0, even, 30 + round(4 * even * longest)))
        angles = np.union1d(angles, top)
        values, most = _in_batches(logarithm, angles), 20 * len(angles) + 50_000
        while np.isfinite(values).all() and len(angles) < most:  # else rounding errors dominate
            steps = np.diff(values)
            phases = (steps.imag + math.pi) % math.tau - math.pi
            rough = np.hypot(steps.real, phases) > _SMOOTH
            if not rough.any():
                return angles[1:] if abs(phases.sum() - size * turn) < 1 else None
            if np.diff(angles)[rough].min() <= finest:
                break
            # A whole turn between two angles shows only in the magnitude next to them.
            at = 1 + np.flatnonzero(np.convolve(rough, [1, 1, 1], "same"))
            middles = (angles[at - 1] + angles[at]) / 2
            angles = np.insert(angles, at, middles)
            values = np.insert(values, at, _in_batches(logarithm, middles))
        return None


def _in_batches(function: Callable[[Floats], Any], angles: Floats) -> Any:
    """Keep the matrices for the many angles of a long delay from filling the memory."""
    batches = np.array_split(angles, 1 + len(angles) // 4096)
    return np.concatenate([function(batch) for batch in batches], axis=-1)
