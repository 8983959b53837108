"""Time, memory and error of a one-factor loss distribution on synthetic names that all differ.

Run: python tests/benchmarks/large_portfolio.py [--error]
"""

import resource
import sys
import time

import numpy as np

from credit_dsl.models.dependence.base import Label, Marginals
from credit_dsl.models.dependence.copulas.factor_copula import OneFactorGaussian
from credit_dsl.models.dependence.loss_kernel import mix
from credit_dsl.models.dependence.loss_lattice import shared_lattice
from credit_dsl.models.dependence.losses import Distribution

MODEL = OneFactorGaussian(0.2)


def portfolio(count):
    random = np.random.default_rng(1)
    sizes = random.uniform(0.5, 1.5, count)
    return Marginals(
        times=np.ones(1),
        probabilities=random.uniform(0.002, 0.04, (1, count)),
        counts=np.ones(count, dtype=np.int64),
        weights=sizes / sizes.sum(),
        recoveries=random.uniform(0.2, 0.6, count),
        deviations=np.zeros(count),
        labels=tuple(Label(f"N{n}") for n in range(count)),
    )


def timed(count):
    names, start = portfolio(count), time.process_time()
    loss = MODEL.losses(names).loss
    return loss, time.process_time() - start


def by_recursion(names):
    """With no expansion, on a grid twice as fine."""
    lattice = shared_lattice(names.weights * (1 - names.recoveries), names.counts, 16 * len(names.counts))
    conditional, weights = MODEL.given_factors(names)
    terms = names.counts, lattice.steps, lattice.excess, len(lattice.levels)
    return Distribution(lattice.levels, mix(conditional[:, 0].copy(), weights, *terms)[None])


if __name__ == "__main__":
    # The kernels are compiled before anything is timed.
    timed(20), timed(1001)
    (_, exact), (_, small), (loss, large) = timed(1000), timed(1001), timed(10_000)
    print(f"1,000 names, by recursion: {exact:.2f} s; 1,001, expanded: {small:.2f} s")
    print(f"10,000 names: {large:.2f} s, which is {large / exact:.1f} and {large / small:.1f} times those")
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB", flush=True)
    if "--error" in sys.argv:
        peer = by_recursion(portfolio(10_000))
        print(f"E[min(loss, K)]: {np.abs(loss.capped(peer.levels) - peer.capped(peer.levels)).max():.1e}")
        for level in (0.99, 0.999, 0.9999):
            print(
                f"{level:.2%} quantile: {loss.quantile(level)[0]:.6f} against {peer.quantile(level)[0]:.6f}"
            )
