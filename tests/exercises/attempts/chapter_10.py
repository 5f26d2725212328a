"""Right answers to chapter 10's exercises, and wrong ones with what they must be told."""

import sympy as sp

import adrc_kit as adrc
from adrc_kit.forms import record
from adrc_kit.paper.symbols import T, b0, u, z_cl, z_eso

OFFSET = -sp.Symbol("delta") * u * b0 * T / ((1 - z_cl) * (1 - z_eso) ** 2)
IN_P_AND_Q = OFFSET.subs({z_cl: 1 - sp.Symbol("p"), z_eso: 1 - sp.Symbol("q")})


def carry_never_used(total, carry, increment):
    return total + increment, increment - ((total + increment) - total)


def in_double(total, carry, increment):
    return float(total) + float(increment), carry


def other_sign_of_carry(total, carry, increment):
    meant = increment - carry
    return total + meant, ((total + meant) - total) - meant


def reversed_carry(total, carry, increment):
    meant = increment + carry
    return total + meant, ((total + meant) - total) - meant


def totals_subtracted_last(total, carry, increment):
    meant = increment + carry
    return total + meant, meant - (total + meant) + total


def by_name(*numbers):
    total, carry = other_sign_of_carry(*numbers)
    return {"carry": carry, "total": total}


def in_integers(bits, wraps=False):
    def times(coefficient, x):
        return (coefficient * x + 2**29) >> 30

    class Controller:
        def __init__(self, design, limit):
            values = record("scaled", 2).values(design)
            values["k_2"] /= 256  # so that it fits; `step` multiplies it back
            names = "l_1", "l_2", "l_3", "k_1", "k_2", "b"
            self.gains = [round(values[name] * 2**30) for name in names]
            self.limit, self.state = limit, (0, 0, 0, 0)

        def step(self, r, y):
            (l_1, l_2, l_3, k_1, k_2, b), (p_1, p_2, d, last) = self.gains, self.state
            e = ((y - last) << bits) - p_1
            x_1, x_2, d = times(l_1, e), p_2 + times(l_2, e), d + times(l_3, e)
            d = (d + 2**31) % 2**32 - 2**31 if wraps else d
            u = times(k_1, ((r - y) << bits) - x_1) - times(k_2, 256 * x_2) - d
            u = min(max(round(u / 2**bits), -self.limit), self.limit)
            h = times(b, d + (u << bits))
            self.state = x_1 + x_2 + h, x_2 + 2 * h, d, y
            return u

    return Controller


class RoundsOnlyItsOutput:
    def __init__(self, design, limit):
        self.gain = 0.8

    def step(self, r, y):
        return round(self.gain * (r - y))


RIGHT = [
    ("10.1", sp.expand(OFFSET)),
    ("10.1", [OFFSET]),
    ("10.1", IN_P_AND_Q),
    ("10.2", other_sign_of_carry),
    ("10.2", by_name),
    ("10.3", adrc.Design(2, 1, 5, 8, dt=0.02)),
    ("10.3", adrc.Design(2, 1, 5, 6, dt=0.0005 * 2**5)),
    ("10.4", in_integers(13)),
    ("10.4", in_integers(15, wraps=True)),
]
WRONG = [
    ("10.1", -OFFSET, "Check the sign"),
    ("10.1", -IN_P_AND_Q, "Check the sign"),
    ("10.1", OFFSET + u, "With delta = 0"),
    ("10.1", OFFSET * (1 - z_cl), "r - y is -0.024"),
    ("10.2", carry_never_used, "yours gives 1, where 1.0001 is right"),
    ("10.2", reversed_carry, "wrong sign"),
    ("10.2", totals_subtracted_last, "Subtract the two totals"),
    ("10.2", in_double, "only float32"),
    ("10.2", lambda total, carry, increment: total + increment, "Return two values"),
    ("10.3", adrc.Design(2, 1, 5, 8, dt=0.001), "remaining error"),
    ("10.3", adrc.Design(2, 1, 5, 8, dt=0.04), "dip under load"),
    ("10.3", adrc.Design(2, 1, 5, 8, dt=1e-6), "0.5 ms or more"),
    ("10.4", in_integers(8), "more fractional bits"),
    ("10.4", in_integers(17), "overflows 32 bits"),
    ("10.4", in_integers(17, wraps=True), "With the loose wire"),
    ("10.4", RoundsOnlyItsOutput, "gain holds a float"),
]
