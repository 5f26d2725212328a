"""Right answers to chapter 8's exercises, and wrong ones with what they must be told."""

import numpy as np
import sympy as sp

import adrc_kit as adrc

n = sp.Symbol("n")
GOOD = adrc.Design(2, 1, 10, 5, 0.01)


class FullMatrix:
    def __init__(self, design, limit):
        self.design, self.limit, self.x_hat, self.u_lim = design, limit, np.zeros(3), 0.0

    def step(self, r, y):
        d = self.design
        self.x_hat = x = d.a_eso @ self.x_hat + d.b_eso * self.u_lim + d.l * y
        u = (d.k[0] * r - d.k @ x[:-1] - x[-1]) / d.b0
        self.u_lim = min(max(u, -self.limit), self.limit)
        return self.u_lim


class PredictsUnlimited(FullMatrix):
    def __init__(self, design, limit):
        super().__init__(design, np.inf)
        self.actuator = limit

    def step(self, r, y):
        return min(max(super().step(r, y), -self.actuator), self.actuator)


def packaged(design, limit):
    return adrc.StateSpaceADRC(design, limiter=adrc.Limiter(-limit, limit))


class FullMatrixThird(FullMatrix):
    def __init__(self, design, limit):
        super().__init__(design, limit)
        self.x_hat = np.zeros(4)


def compared_on(samples):
    def diagnose(box, design):
        seen, gaps = [box.step(r, y) for r, y in samples], {}
        for error_based in False, True:
            for form in adrc.StateSpaceADRC, adrc.TransferFunctionADRC:
                candidate = form(design, error_based, adrc.Limiter(-3, 3))
                gap = np.abs(np.subtract([candidate.step(r, y) for r, y in samples], seen)).max()
                gaps[error_based, form is adrc.TransferFunctionADRC] = round(gap, 6)
        return min(gaps, key=gaps.get)

    return diagnose


ADDITIONS, MULTIPLICATIONS = n**2 + 4 * n + 3, n**2 + 5 * n + 5


RIGHT = [
    ("8.1", {"additions": ADDITIONS, "multiplications": MULTIPLICATIONS}),
    ("8.3", adrc.TransferFunctionADRC(GOOD, error_based=True)),
    ("8.4", compared_on(np.random.default_rng(0).normal(0, 50, (60, 2)).tolist())),
]
WRONG = [
    ("8.1", (8 * n + 3, 7 * n + 1), "For n = 3 yours gives 27 multiplications, not 29"),
    ("8.1", (n**2 + 5 * n + 5, None), "is right. The count of additions is still missing"),
    ("8.1", {"additions": MULTIPLICATIONS, "multiplications": ADDITIONS}, "For n = 1"),
    ("8.2", FullMatrix, "takes 19 multiplications"),
    ("8.2", packaged, "cannot be counted"),
    ("8.2", lambda design, limit: FullMatrix(design, 1e6), "With a limit of 2"),
    ("8.2", PredictsUnlimited, "the limited signal, and predict with it?"),
    ("8.3", adrc.DualFeedbackADRC(GOOD, error_based=True), "multiplications is 9"),
    ("8.3", adrc.TransferFunctionADRC(GOOD), "tracking error"),
    ("8.3", GOOD, "Hand in a controller"),
    ("8.4", compared_on([(0, 100)] * 5 + [(0, 0)] * 30), "Your set-point never moved"),
    ("8.4", compared_on([(0.001, 0)] * 30), "never drove it to its limit"),
    ("8.4", lambda box, design: ("error-based", "state space"), "each True or False"),
    ("8.5", FullMatrixThird, "takes 29 multiplications"),
    ("8.5", packaged, "cannot be counted"),
]
