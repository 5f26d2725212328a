"""The peak-current-mode buck converter of Sect. 7, as a plant for `simulate`.

Between two switching events the circuit is linear, with a constant voltage at the switch node:

    L·di/dt = node − v,    C·dv/dt = i − v/R − load.
"""

import math
from array import array
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import arguments
from ..arguments import Floats
from .sampled import initial_state, refuse_fraction

# The switch node's voltage (None while no current flows), the duration, and i and v at the end.
Interval = tuple[float | None, float, float, float]

_SCAN = 64  # points at which to test a current that may reverse its slope within an interval


class PowerStage:
    """Switch, rectifier, LC filter and comparator, in SI units. It holds no state."""

    def __init__(self, converter: "BuckConverter") -> None:
        l, c, r = converter.inductance, converter.capacitance, converter.resistance
        self.v_in, self.l, self.c, self.r = converter.v_in, l, c, r
        self.period = 1 / converter.f_switch
        self._slope, self._diode = converter.ramp / self.period, not converter.synchronous
        self._decay, self._resonance = 0.5 / r / c, 1 / math.sqrt(l) / math.sqrt(c)
        self._rings = self._decay < self._resonance
        self._root = math.sqrt(abs(self._resonance - self._decay) * (self._resonance + self._decay))
        fastest = self._resonance + 2 * self._decay
        self._bend = fastest * fastest / 8  # times swing·t², the most that v strays from its chord

    def cycle(self, i: float, v: float, command: float, load: float) -> list[Interval]:
        """Return the cycle's intervals. The first is the switch's on-time, which may be zero."""
        on = 0.0
        if i < command:  # the comparator overrules the clock
            on, i, v = self._until(i, v, self.v_in, load, self.period, 1.0, command, self._slope)
        intervals: list[Interval] = [(self.v_in, on, i, v)]
        left = self.period - on
        while left > 0:
            if self._diode:
                interval = self._freewheel(i, v, load, left)
            else:
                interval = 0.0, left, *self.after(i, v, 0.0, load, left)
            intervals.append(interval)
            _, duration, i, v = interval
            left -= duration
        return intervals

    def after(
        self, i: float, v: float, node: float | None, load: float, t: float
    ) -> tuple[float, float]:
        """Return current and voltage after the time t, if nothing switches."""
        decay, root = self._decay, self._root
        if node is None:
            return 0.0, v + (v + load * self.r) * math.expm1(-2 * decay * t)
        # The matrix exponential is even·I + odd·(A + decay·I).
        if self._rings:
            envelope = math.exp(-decay * t)
            even, odd = envelope * math.cos(root * t), envelope * math.sin(root * t) / root
        else:
            slow = math.exp(-self._resonance * self._resonance / (decay + root) * t)
            odd = slow * (-math.expm1(-2 * root * t) / (2 * root) if root else t)
            even = slow - root * odd
        i_final = node / self.r + load
        di, dv = i - i_final, v - node
        return (
            i_final + even * di + odd * (decay * di - dv / self.l),
            node + even * dv + odd * (di / self.c - decay * dv),
        )

    def mean_current(self, i: float, v: float, load: float, intervals: list[Interval]) -> float:
        """Return the mean of i over a cycle, from the two equations integrated."""
        charge = 0.0
        for node, t, i_end, v_end in intervals:
            if node is not None:
                flux = node * t - self.l * (i_end - i)
                charge += self.c * (v_end - v) + flux / self.r + load * t
            i, v = i_end, v_end
        return charge / self.period

    def _freewheel(self, i: float, v: float, load: float, left: float) -> Interval:
        """Return the next interval with the switch off, when only diodes can conduct."""
        v_final = -load * self.r
        if i > 0 or (i == 0 and (v < 0 or v == 0 > v_final)):
            node, sign = 0.0, -1.0
        elif i < 0 or v > self.v_in or v == self.v_in < v_final:
            node, sign = self.v_in, 1.0  # the switch's body diode, back into the supply
        else:
            rail = min(max(v_final, 0.0), self.v_in)
            if rail != v_final:
                t = math.log1p((v - rail) / (rail - v_final)) / (2 * self._decay)
                if t < left:
                    return None, t, 0.0, rail
            return None, left, *self.after(i, v, None, load, left)
        t, i_end, v_end = self._until(i, v, node, load, left, sign, 0.0, 0.0)
        if i == 0 and t < 1e-6 * self.period:  # rounding must not end a current as it begins
            t = min(left, 1e-6 * self.period)
            return node, t, *self.after(i, v, node, load, t)
        return node, t, i_end if t == left else 0.0, v_end

    def _until(
        self,
        i: float,
        v: float,
        node: float,
        load: float,
        end: float,
        sign: float,
        level: float,
        slope: float,
    ) -> tuple[float, float, float]:
        """Return t, i and v when i + slope·t first rises (sign 1) or falls to `level`, or `end`."""
        i_t, v_t = self.after(i, v, node, load, end)
        low, high = 0.0, end
        before, beyond = sign * (i - level), sign * (i_t + slope * end - level)

        # i + slope·t turns round only at v = node + slope·L. The stored energy bounds how far v
        # strays from its chord, so usually the two ends show that it cannot get there.
        turn = node + slope * self.l
        swing = math.hypot(v - node, (i - node / self.r - load) * self.l * self._resonance)
        if min(sign * (turn - v), sign * (turn - v_t)) <= swing * self._bend * end * end:
            for k in range(1, _SCAN + 1):
                high = end * k / _SCAN
                beyond = sign * (self.after(i, v, node, load, high)[0] + slope * high - level)
                if beyond > 0:
                    break
                low, before = high, beyond
        if not beyond > 0:
            return end, i_t, v_t

        guess = low + (high - low) * before / (before - beyond)
        for _ in range(60):  # Newton's method, and bisection when that leaves the bracket
            t = guess if low < guess < high else (low + high) / 2
            i_t, v_t = self.after(i, v, node, load, t)
            miss, rate = i_t + slope * t - level, (turn - v_t) / self.l
            low, high = (low, t) if sign * miss > 0 else (t, high)
            guess = t - miss / rate if rate else low
            if min(abs(guess - t), high - low) < 1e-12 * self.period:
                break
        return t, i_t, v_t


@dataclass(frozen=True, kw_only=True)
class BuckConverter:
    """A switching step-down converter: peak-current command in A in, output voltage in V out.

    A clock turns the switch on, and a comparator turns it off when the inductor current reaches
    the command less the compensation ramp. The voltage is sampled at each clock edge, so the
    controller's `dt` must be the switching period. All parts are ideal, and each interval
    between two switching events is solved in closed form. The defaults are the paper's values,
    except for the rectifier, which it does not name.

    The response of `simulate` also has, for each cycle, the inductor current `i_l` at its start
    and `i_mean` over it, `duty`, `i_command` and `i_load`; ``waveform(start, end)`` looks inside.
    Its `x0` is the pair of inductor current and output voltage.

    Parameters
    ----------
    v_in : float
        Supply voltage in V.
    inductance, capacitance : float
        In H and F. They must resonate below half the switching frequency.
    resistance : float
        The base load in Ω.
    f_switch : float
        Switching frequency in Hz.
    ramp : float
        Slope compensation in A per cycle.
    load : float or function of time
        Current in A that a sink draws beside the resistor. A function is read in the middle of
        each cycle, and that value holds for the cycle.
    synchronous : bool
        Rectify with a second switch, so that the current may reverse. With the diode it stops
        at zero, unless an output above `v_in` drives it back through the main switch.

    Examples
    --------
    >>> from adrc_kit import Design, DualFeedbackADRC, Limiter, simulate
    >>> design = Design(order=1, b0=1e4, w_cl=4000, k_eso=5, dt=20e-6)
    >>> controller = DualFeedbackADRC(design, limiter=Limiter(low=0, high=6, rate=20e3))
    >>> run = simulate(BuckConverter(load=2), controller, t_end=5e-3, reference=12, delay=1)
    >>> print(f"{run.y[-1]:.2f} V, {run.i_mean[-1]:.2f} A, duty {run.duty[-1]:.2f}")
    12.00 V, 2.12 A, duty 0.50
    """

    v_in: float = 24.0
    inductance: float = 33e-6
    capacitance: float = 100e-6
    resistance: float = 100.0
    f_switch: float = 50e3
    ramp: float = 2.0
    load: float | Callable[[float], float] = 0.0
    synchronous: bool = False

    def __post_init__(self) -> None:
        for name in "v_in", "inductance", "capacitance", "resistance", "f_switch":
            value = arguments.positive(name, getattr(self, name))
            if not 1e-15 <= value <= 1e15:  # so that no product of them overflows
                raise ValueError(arguments.refusal(name, "from 1e-15 to 1e15", value))
            object.__setattr__(self, name, value)
        object.__setattr__(self, "ramp", arguments.non_negative("ramp", self.ramp))
        object.__setattr__(self, "synchronous", arguments.flag("synchronous", self.synchronous))
        if not callable(self.load):
            try:
                object.__setattr__(self, "load", arguments.finite("load", self.load))
            except TypeError:
                accepted = "a current in A or a function of time"
                raise TypeError(arguments.refusal("load", accepted, self.load)) from None
        lowest = 1 / (math.pi * math.sqrt(self.inductance * self.capacitance))
        if self.f_switch <= lowest:
            accepted = f"above {lowest:.4g} Hz, twice the resonance of inductance and capacitance"
            raise ValueError(arguments.refusal("f_switch", accepted, self.f_switch))

    def linearise(self, v_out: float, i_load: float) -> Any:
        """Return the small-signal model, cycle to cycle, as a discrete python-control system.

        Parameters
        ----------
        v_out : float
            The sampled output voltage in V at the operating point.
        i_load : float
            The sink's current there in A, in place of `load`.
        """
        import control
        from scipy.optimize import brentq

        v, load = arguments.positive("v_out", v_out), arguments.finite("i_load", i_load)
        stage = PowerStage(self)
        ripple = self.v_in * stage.period / self.inductance
        reach = 4 * (abs(load) + self.v_in / self.resistance + ripple + self.ramp)

        def change(i: float, v_now: float, command: float) -> Floats:
            _, _, i_next, v_next = stage.cycle(i, v_now, command, load)[-1]
            return np.array([i_next - i, v_next - v_now])

        # Steady state: the current that a command repeats, and the command that keeps v too.
        def steady_current(command: float) -> float:
            return float(brentq(lambda i: change(i, v, command)[0], -1e3 * reach, 1e3 * reach))

        try:
            command = brentq(lambda c: change(steady_current(c), v, c)[1], -reach, reach)
            point = steady_current(command), v, command
            regulates = 0 < stage.cycle(*point, load)[0][1] < stage.period
        except ValueError:  # no change of sign
            regulates = False
        if v >= self.v_in or not regulates:
            accepted = f"a voltage below v_in that the converter can hold at i_load = {load:g} A"
            raise ValueError(arguments.refusal("v_out", accepted, v_out))
        steps = 1e-6 * np.diag([ripple, self.v_in, ripple])
        slopes = [(change(*point + h) - change(*point - h)) / (2 * h.sum()) for h in steps]
        a, b = np.hsplit(np.transpose(slopes), [2])
        names = {"states": ["i_l", "v_out"], "inputs": "u", "outputs": "y"}
        return control.ss(np.eye(2) + a, b, [0, 1], 0, stage.period, **names)


class RunningConverter:
    """A converter in the sampled loop. `cycles` gathers each cycle's i_l, command and load."""

    def __init__(
        self, converter: BuckConverter, dt: float, dead_time: float, x0: Any, substeps: int
    ) -> None:
        self.stage, self._load = PowerStage(converter), converter.load
        self._f_switch = converter.f_switch
        if not math.isclose(dt, self.stage.period, rel_tol=1e-9):
            accepted = f"the converter's switching period, 1/f_switch = {self.stage.period:.12g} s"
            raise ValueError(arguments.refusal("the controller's dt", accepted, dt))
        refuse_fraction(dead_time, dt)
        if substeps > 1:
            accepted = "1 for a BuckConverter, whose response has waveform() to look inside a cycle"
            raise ValueError(arguments.refusal("substeps", accepted, substeps))
        self._i, self._v = initial_state(x0, 2).tolist()
        self.y_start: float = self._v
        self.cycles = array("d")

    def advance(self, u: float, u_before: float, d: float) -> float:
        t = (len(self.cycles) // 3 + 0.5) / self._f_switch
        load = self._load(t) if callable(self._load) else self._load
        if type(load) is not float or not math.isfinite(load):
            load = arguments.finite(f"load({t:g})", load)
        self.cycles.extend((self._i, u + d, load))
        _, _, self._i, self._v = self.stage.cycle(self._i, self._v, u + d, load)[-1]
        return float(self._v)
