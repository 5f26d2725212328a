"""Right answers to chapter 14's exercises, and wrong ones with what they must be told."""

import numpy as np
import sympy as sp
from scipy.linalg import expm

import adrc_kit as adrc
from adrc_kit.paper.symbols import T, z_cl

n, P = sp.symbols("n p")
K_1, K_2 = (P / T) ** n, (P / T) ** (n - 1) * (n - (n - 1) * P / 2)


def place(p, q, delta):
    shifts = np.eye(len(q))
    columns = [np.convolve(s, a) for a in (np.convolve([1, -1], q), [*p, 0]) for s in shifts]
    return np.split(np.linalg.solve(np.transpose(columns), delta), 2)


def by_name(*polynomials):
    alpha, beta = place(*polynomials)
    return {"beta": list(beta), "alpha": sp.Matrix(alpha)}


m_1, m_2, k, c = sp.symbols("m_1 m_2 k c", positive=True)
PAIRS = [(2, 1 / m_1), (3, c / m_1 / m_2), (4, k / m_1 / m_2)]


class WithMatrices:
    def __init__(self, k, l, b0, dt):
        self.law, self.l, self.b0 = np.append(k, 1), l, b0
        self.A, self.x = self.sampled(dt * np.eye(len(l), k=1)), np.zeros(len(l))

    def sampled(self, matrix):
        return expm(matrix)

    def step(self, r, y):
        x = self.x + self.l * (y - self.x[0])
        u = (self.law[0] * r - self.law @ x) / self.b0
        self.x = self.A @ x + self.b0 * u * np.append(self.A[:-1, -1], 0)
        return u


class Euler(WithMatrices):
    def sampled(self, matrix):
        return np.eye(len(matrix)) + matrix


class ThreeTerms(WithMatrices):
    def sampled(self, matrix):
        return np.eye(len(matrix)) + matrix + matrix @ matrix / 2 + matrix @ matrix @ matrix / 6


RIGHT = [
    ("14.1", (K_1, K_2)),
    ("14.1", {"k_2": K_2.subs(P, 1 - z_cl), "k_1": K_1}),
    ("14.2", place),
    ("14.2", by_name),
    ("14.3", adrc.Design(3, 70, 8, 5, 0.005)),
    ("14.4", PAIRS),
    ("14.4", sp.Matrix(PAIRS) * 1.0),
    ("14.5", WithMatrices),
]
WRONG = [
    ("14.1", (K_1, K_2.subs(n, 2)), "k_2 lacks n"),
    ("14.1", (K_1, n * (P / T) ** (n - 1)), "k_2 at n = 2"),
    ("14.2", lambda *given: place(*given)[::-1], "make the left-hand side"),
    ("14.2", lambda *given: (place(*given)[0][1:], place(*given)[1]), "starts with its 1"),
    ("14.3", adrc.Design(3, 50, 8, 5, 0.005), "Not yet: peak sensitivity is 2.11"),
    ("14.3", adrc.Design(2, 25, 8, 5, 0.005), "check the order"),
    ("14.4", [(4, 1 / m_1), *PAIRS[1:]], "do not count the states"),
    ("14.4", [PAIRS[0], (2, 1 / m_2), PAIRS[2]], "Differentiate once more"),
    ("14.4", [(2, 1 / (m_1 + m_2)), *PAIRS[1:]], "b0 with the sensor on the motor"),
    ("14.4", [pair[::-1] for pair in PAIRS], "the order comes first"),
    ("14.5", Euler, "At order 3"),
    ("14.5", ThreeTerms, "At order 4"),
]
