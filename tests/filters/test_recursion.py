import numpy as np
import oracle
import pytest
from support import ALGORITHMS, PLANT, needs, signals

from sovgm import VolterraFilter
from sovgm.filters.volterra.terms import Terms, delay_line


@pytest.mark.parametrize(("algorithm", "settings"), ALGORITHMS)
@pytest.mark.parametrize("memory", [1, 2, 4, 6])
def test_every_rule_equals_the_literal_loop(backend, algorithm, settings, memory):
    x, d = signals(300, outliers=0.05, noise=0.1)
    errors, weights, history = oracle.adapt(x, d, memory, algorithm, **settings)
    f = VolterraFilter(memory, algorithm, backend=backend, **settings)
    step = f.adapt(x, d)
    np.testing.assert_allclose(step.error, errors, rtol=1e-6, atol=1e-7)
    np.testing.assert_allclose(step.weight, weights, rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(f.coefficients, history[-1], atol=1e-7)


@pytest.mark.parametrize(("algorithm", "settings"), ALGORITHMS)
def test_the_recursion_solves_the_weighted_normal_equations(backend, algorithm, settings):
    x, d = signals(400, outliers=0.05)
    f = VolterraFilter(4, algorithm, forgetting=0.98, zeta=0.5, backend=backend, **settings)
    weights = f.adapt(x, d).weight * 0.98 ** np.arange(400)[::-1]
    U = oracle.regressors(x, 4)
    matrix = U.T @ (weights[:, None] * U) + 0.5 * 0.98**400 * np.eye(14)
    solution = np.linalg.solve(matrix, U.T @ (weights * d))
    np.testing.assert_allclose(f.coefficients, solution, atol=1e-9)


@needs("padasip")
def test_rls_equals_padasip(backend):
    import padasip

    x, d = signals(1000, noise=0.1)
    peer = padasip.filters.FilterRLS(14, mu=0.99, eps=0.01, w="zeros")
    _, errors, _ = peer.run(d, oracle.regressors(x, 4))
    f = VolterraFilter(4, "rls", backend=backend)
    np.testing.assert_allclose(f.adapt(x, d).error, errors, rtol=0, atol=1e-9)
    np.testing.assert_allclose(f.coefficients, peer.w, rtol=0, atol=1e-9)


@needs("pydaptivefiltering")
def test_rls_equals_pydaptivefiltering(backend):
    from pydaptivefiltering import VolterraRLS

    x, d = signals(1000, noise=0.1)
    peer = VolterraRLS(memory=4, forgetting_factor=0.99, delta=0.01)
    errors = peer.optimize(x, d).errors
    f = VolterraFilter(4, "rls", backend=backend)
    np.testing.assert_allclose(f.adapt(x, d).error, errors, rtol=0, atol=1e-9)
    np.testing.assert_allclose(f.coefficients, peer.w, rtol=0, atol=1e-9)


@pytest.mark.parametrize("algorithm", ["rls", "gm"])
def test_100_000_white_samples_stay_converged(backend, algorithm):
    f = VolterraFilter(4, algorithm, backend=backend)
    errors = f.adapt(*signals(100_000)).error
    assert np.abs(errors[1000:]).max() < 0.07
    np.testing.assert_allclose(f.coefficients, PLANT, atol=0.005)


@pytest.mark.parametrize("memory", [1, 3, 7])
def test_regressor_order(memory):
    x = np.random.default_rng(0).standard_normal(80)
    padded = np.concatenate([np.zeros(memory - 1), x])
    expected = np.column_stack([oracle.regressors(x, memory), np.ones(80)])
    terms, taps = Terms((memory, memory), constant=True), delay_line(padded, memory)
    np.testing.assert_array_equal(terms.expand(taps).T, expected)
    np.testing.assert_array_equal([terms.expand(window) for window in taps.T], expected)
