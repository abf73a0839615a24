import numpy as np
import pytest
from pytest import approx
from scipy.linalg import solve_continuous_lyapunov, solve_triangular
from scipy.stats import multivariate_normal

from autotune_core.identification.estimation.noise import whiten

BINS = 120


def covariance(rates, sizes, centres, weights, moves):
    """Of the disturbance in all bins, from its gains on the initial state and on each w."""
    dynamics, (q1, q2, q3) = np.eye(3, k=-1) - np.diag(rates), np.square(sizes)
    gains, outputs = np.zeros((3, 3 * BINS)), np.zeros((BINS, 3 * BINS))
    gains[:, :3] = np.linalg.cholesky(solve_continuous_lyapunov(dynamics, -np.diag([q1, 0, q3])))
    outputs[0] = gains[2]
    for k in range(1, BINS):
        h = centres[k] - centres[k - 1]
        # Backward Euler, with each w added to its state after that state's step.
        gains[:, 3 * k : 3 * k + 3] = np.diag(
            np.sqrt([q1 * h, q2 * (moves[k] - moves[k - 1]), q3 * h]) * (1 + h * np.array(rates))
        )
        gains = np.linalg.solve(np.eye(3) - h * dynamics, gains)
        outputs[k] = gains[2]
    return outputs @ outputs.T + np.diag(weights**-2.0)


@pytest.mark.parametrize("even", [True, False])
@pytest.mark.parametrize(
    ("rates", "sizes"),
    [
        ((0.05, 0.3, 0.1), (0.02, 0.2, 0.3)),
        ((0.02, 0.02, 0.02), (1e-5, 1e-4, 1e-3)),
        ((0.5, 0.9, 0.2), (30, 5, 100)),
    ],
    ids=["mixed", "nearly white", "nearly no white noise"],
)
def test_the_prediction_errors_give_the_exact_gaussian_likelihood(rates, sizes, even):
    random = np.random.default_rng(0)
    centres = np.cumsum(np.ones(BINS) if even else random.uniform(0.5, 4, BINS))
    weights = np.ones(BINS) if even else np.sqrt(random.integers(1, 5, BINS))
    moves, signals = np.cumsum(random.exponential(size=BINS)), random.normal(size=(2, BINS))
    matrix, errors = covariance(rates, sizes, centres, weights, moves), signals.copy()
    scale = whiten(errors, tuple(np.log([*rates, *sizes]).tolist()), centres, weights, moves)
    root = np.linalg.cholesky(matrix)
    assert errors == approx(solve_triangular(root, signals.T, lower=True).T, abs=1e-8)
    likelihood = np.log(weights / scale / np.sqrt(2 * np.pi)).sum() - (errors**2).sum(axis=1) / 2
    assert likelihood == approx(multivariate_normal(cov=matrix).logpdf(signals), rel=1e-8)
