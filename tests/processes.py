"""Returns simulated from GARCH processes, written as the textbooks write them."""

import numpy as np


def heston_nandi_returns(process, count, seed):
    omega, alpha, beta, gamma, premium = process
    h, returns = process.long_run_variance, []
    for z in np.random.default_rng(seed).standard_normal(count).tolist():
        returns.append(premium * h + h**0.5 * z)
        h = omega + beta * h + alpha * (z - gamma * h**0.5) ** 2
    return np.array(returns)


def garch_returns(process, count, seed, outside=None):
    """`outside[t]` enters the variance of return t."""
    mu, omega, alpha, gamma, beta, delta = process
    outside = np.zeros(count) if outside is None else outside
    h, shock, returns = omega / (1 - process.persistence), 0.0, []
    for z, x in zip(np.random.default_rng(seed).standard_normal(count), outside, strict=True):
        h = omega + (alpha + gamma * (shock < 0)) * shock**2 + beta * h + delta * x
        shock = h**0.5 * z
        returns.append(mu + shock)
    return np.array(returns)
