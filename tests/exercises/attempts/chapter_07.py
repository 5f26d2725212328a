"""Right answers to chapter 7's exercises, and wrong ones with what they must be told."""

import sympy as sp

import adrc_kit as adrc

v, V_in, L, T, i_ramp = sp.symbols("v V_in L T i_ramp")


def continuous_only(command, v):
    return command - 2 * v / 24 - (24 - v) * v / 24 * 20 / 33 / 2


def triangle(ramp=2, falls=True, share=0.5):
    def mean_current(command, v):
        up, down = (24 - v) * 20 / 33, v * 20 / 33
        on = command / (up + ramp)
        return share * up * on * (on + falls * up * on / down)

    return mean_current


FACTOR = 1 - V_in / (V_in - v + L * i_ramp / T)


RIGHT = [
    ("7.1", FACTOR),
    ("7.1", [FACTOR]),
    ("7.1", sp.Matrix([FACTOR])),
    ("7.3", adrc.Design(1, 1e4, 3000, 5, 20e-6)),
    ("7.3", adrc.Design(1, 1e4, 4000, 4, 20e-6)),
]
WRONG = [
    ("7.1", -v / (V_in - v), "right with no ramp"),
    ("7.1", (v / L - i_ramp / T) / ((V_in - v) / L + i_ramp / T), "changes its sign"),
    ("7.1", (2 / 20e-6 - v / 33e-6) / (2 / 20e-6 + (24 - v) / 33e-6), "Keep the symbols"),
    ("7.1", v / V_in, "the factor is -0.3873; your formula gives 0.4167"),
    ("7.2", continuous_only, "command of 2.5 A at 7 V"),
    ("7.2", triangle(ramp=0), "with no ramp"),
    ("7.2", triangle(falls=False), "rising part alone"),
    ("7.2", triangle(share=1), "twice too much"),
    ("7.2", triangle(ramp=1), "check its peak"),
    ("7.2", triangle(), "never falls to zero"),
    ("7.2", continuous_only, "starts each cycle from zero"),
    ("7.3", adrc.Design(1, 1e4, 4000, 5, 20e-6), "recovery with 50 µF"),
    ("7.3", adrc.Design(1, 1e4, 2000, 5, 20e-6), "deviation with 50 µF"),
    ("7.3", adrc.Design(1, 1e4, 4000, 3.5, 10e-6), "sampling interval"),
]
