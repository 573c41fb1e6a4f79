"""The next h, given the present one and `now`, which is an `oracle.Now`."""

import numpy as np


def rls(h, now, forgetting=0.99, zeta=0.01):
    P, u, rho = now.memo.get("P", np.eye(len(h)) / zeta), now.u, now.rho(now.e)
    g = P @ u.conj()
    c = rho / (forgetting + rho * (u @ g).real)
    now.memo["P"] = (P - c * np.outer(g, g.conj())) / forgetting
    return h + c * now.e * g


def lms(h, now, mu=0.005):
    return h + mu * now.rho(now.e) * now.e * now.u.conj()


def nlms(h, now, mu=0.5, epsilon=0.001):
    return lms(h, now, mu / (epsilon + np.vdot(now.u, now.u).real))


def _recent(h, now, order):
    """The conjugates of the last regressors, as columns, and their weighted errors under h."""
    U, d = now.U[::-1][:order], now.d[::-1][:order]
    errors = [now.e, *(d[1:] - U[1:] @ h)]
    return U.conj().T, np.array([now.rho(e) * e for e in errors])


def ap(h, now, mu=0.5, order=2, epsilon=0.001):
    A, scores = _recent(h, now, order)
    return h + mu * (A @ np.linalg.solve(A.conj().T @ A + epsilon * np.eye(len(scores)), scores))


def apsa(h, now, mu=0.01, order=2, epsilon=0.001):
    A, scores = _recent(h, now, order)
    return h + mu * (A @ scores) / np.sqrt(epsilon + np.sum(abs(A @ scores) ** 2))


def ipnlms(h, now, mu=0.5, kappa=-0.5, epsilon=0.001):
    L, u = len(h), now.u
    G = np.diag((1 - kappa) / (2 * L) + (1 + kappa) * abs(h) / (2 * sum(abs(h)) + epsilon))
    return h + mu * now.rho(now.e) * now.e * (G @ u) / (u @ G @ u + epsilon / L)


def rza_lms(h, now, mu=0.005, attraction=1e-5, reweight=10):
    return lms(h, now, mu) - attraction * np.sign(h) / (1 + reweight * abs(h))
