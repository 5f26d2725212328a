"""One switching cycle of a peak-current-mode buck converter, solved in closed form.

Between two switching events the circuit is linear, with a constant voltage at the switch node:

    L·di/dt = node − v,    C·dv/dt = i − v/R − load.
"""

import math

# The switch node's voltage (None while no current flows), the duration, and i and v at the end.
Interval = tuple[float | None, float, float, float]

_SCAN = 64  # looks at a current that may turn round within an interval


class PowerStage:
    """Switch, rectifier, LC filter and comparator, in SI units. It holds no state."""

    def __init__(
        self, v_in: float, l: float, c: float, r: float, period: float, ramp: float, diode: bool
    ) -> None:
        self.v_in, self.l, self.c, self.r, self.period = v_in, l, c, r, period
        self._slope, self._diode = ramp / period, diode
        self._decay, self._resonance = 0.5 / r / c, 1 / math.sqrt(l) / math.sqrt(c)
        self._rings = self._decay < self._resonance
        self._root = math.sqrt(abs(self._resonance - self._decay) * (self._resonance + self._decay))
        fastest = self._resonance + 2 * self._decay
        self._bend = fastest * fastest / 8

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
