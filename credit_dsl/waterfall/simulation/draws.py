"""Draw correlated defaults for the loans of some pools, and give each pool's flows on those paths."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.models.cash.pool_kernel import DEFAULT_RATE, ISSUER
from credit_dsl.models.dependence.base import Marginals, Model, SimulatedDefaults
from credit_dsl.models.dependence.default_draws import by_obligor
from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.collateral.path_flows import SimulatedLoans
from credit_dsl.waterfall.collateral.projection import Loans
from credit_dsl.waterfall.collateral.purchases import Purchases
from credit_dsl.waterfall.loans.kernel_inputs import distinct

MOST_LOANS = 200_000
# Each block of paths has a random stream of its own, so a path is the same however many are run with it.
BLOCK = 256
# A batch is as many blocks as keep its arrays small: periods by paths, and one item for each default.
_MOST_PATHS, _MOST_CELLS, _MOST_DEFAULTS = 2**13, 2**18, 2**21


@frozen
class Draws:
    model: Model
    paths: int
    seed: int


def _bumped(probabilities: Floats, years: Floats, shift: float) -> Floats:
    """Scale each line's hazard rates so that its average yearly default probability moves by `shift`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        hazard = -np.log1p(-probabilities)
        at_risk = years[np.argmax(probabilities == probabilities[:, -1:], axis=1)]
        yearly = -np.expm1(-hazard[:, -1] / at_risk)
        if (yearly + shift < -1e-12).any() or not yearly.all() or (yearly + shift >= 1).any():
            message = (
                "default01 moves each loan's yearly default probability by 10bp, and one has no room to move"
            )
            raise Fault("out-of-range", message, "keep each between 10bp and 99.9%", "deal")
        scale = np.log1p(-np.maximum(yearly + shift, 0.0)) / np.log1p(-yearly)
    return np.asarray(-np.expm1(-hazard * scale[:, None]))


def _probabilities(loans: SimulatedLoans, shift: float) -> Floats:
    own = loans.probabilities
    if shift:
        years, performing = (
            np.arange(1, own.shape[1] + 1) * loans.loans.table.months / 12,
            ~loans.loans.lines.defaulted,
        )
        own = own.copy()
        own[performing] = _bumped(own[performing], years, shift)
    return own


class NewNames:
    """The loans that a reinvestment buys. They are finely divided, and follow the common factors."""

    def __init__(self, purchases: Purchases, shift: float) -> None:
        self._months, loans = purchases.deal.months, purchases.base
        self._loans = SimulatedLoans(loans, np.ones(len(loans.lines.size), np.int64))
        own, lines, table = self._loans.probabilities, loans.lines, loans.table
        at_risk, rows = np.diff(own, prepend=0.0) > 0, loans.prepared.inputs.rows
        # Lines that differ only in how long they last share a curve, which is that of the longest.
        stubs = np.where(table.maturities.last < 1, lines.periods + table.maturities.last, 0.0)
        firsts, self._group = distinct(rows[:, DEFAULT_RATE], rows[:, ISSUER], lines.issuer, stubs)
        curves = np.zeros((len(firsts), table.rows))
        np.maximum.at(curves, self._group, own)
        if shift and (can_default := curves[:, -1] > 0).any():
            years = np.arange(1, table.rows + 1) * table.months / 12
            curves[can_default] = _bumped(curves[can_default], years, shift)
        ones, labels = np.ones(len(firsts)), loans.labels
        self.names = Marginals(
            times=np.arange(1, table.rows + 1) * table.months / 12,
            probabilities=curves.T,
            counts=ones.astype(np.int64),
            weights=ones / len(ones),
            recoveries=lines.recovery[firsts],
            deviations=0 * ones,
            labels=tuple(labels[line] for line in firsts),
        )
        # The flows are linear in the defaults, so each group's default in each row is worked out once.
        line, row = np.nonzero(at_risk)
        self._cases, case = np.unique(self._group[line] * table.rows + row, return_inverse=True)
        order, count = case.argsort(kind="stable"), len(self._cases) + 1
        totals = self._loans.totals(np.arange(count), case[order], line[order], row[order])
        self._no_defaults = totals[:, :, -1:]
        self._effects = (totals[:, :, :-1] - self._no_defaults).reshape(totals[:, :, 0].size, -1)

    def flows(self, probabilities: Floats, columns: Integers) -> PoolFlows:
        """`probabilities` is by path, row and group."""
        chances = np.diff(probabilities, axis=1, prepend=0.0).transpose(2, 1, 0).reshape(-1, len(columns))
        blocks = np.split(chances[self._cases], range(BLOCK, len(columns), BLOCK), axis=1)
        # Each block has the same shape, so that its sums are added in the same order in any batch.
        changes = np.hstack(
            [self._effects @ np.pad(each, ((0, 0), (0, BLOCK - each.shape[1]))) for each in blocks]
        )
        totals = changes[:, columns.argsort()].reshape(*self._no_defaults.shape[:2], -1) + self._no_defaults
        return self._loans.loans.remitted(np.maximum(totals, 0.0, out=totals)).every(self._months)


class Experiment:
    """The loans of some pools, which default together on one grid of periods, and the loans bought later."""

    def __init__(self, draws: Draws, held: Sequence[Loans | Purchases], shift: float) -> None:
        self.pools = pools = [SimulatedLoans.of(each) for each in held if isinstance(each, Loans)]
        self.seed, lengths = draws.seed, [pool.loans.table.months for pool in pools]
        self.months = math.gcd(*lengths)
        own = [_probabilities(pool, shift) for pool in pools]
        fine = [
            np.repeat(each, months // self.months, axis=1) for each, months in zip(own, lengths, strict=True)
        ]
        periods = max(each.shape[1] for each in fine)
        probabilities = np.vstack(
            [np.pad(each, ((0, 0), (0, periods - each.shape[1])), "edge") for each in fine]
        )
        counts = np.concatenate([pool.counts for pool in pools]).astype(np.int64)
        if counts.sum() > MOST_LOANS:
            message = f"the deal has {counts.sum():,} loans, and a simulation takes at most {MOST_LOANS:,}"
            raise Fault("limit", message, "use fewer, larger loans", "deal")
        self.first_lines = np.cumsum([0, *(len(each) for each in own)])
        obligors = [name and (name, pool.loans.table.months) for pool in pools for name in pool.obligors]
        sizes = np.concatenate([pool.loans.lines.size for pool in pools])
        names = Marginals(
            times=np.arange(1, periods + 1) * self.months / 12,
            probabilities=probabilities.T,
            counts=counts,
            weights=sizes / sizes.sum() / counts,
            recoveries=np.concatenate([pool.loans.lines.recovery for pool in pools]),
            deviations=np.zeros(len(counts)),
            labels=tuple(label for pool in pools for label in pool.loans.labels),
        )
        self.draw = by_obligor(draws.model, names, obligors)
        bought = [NewNames(each, shift) for each in held if isinstance(each, Purchases)]
        self.bought = [(each, draws.model.conditional_sampler(names, each.names)) for each in bought]
        paths = min(_MOST_PATHS, _MOST_CELLS / periods, _MOST_DEFAULTS / (1 + counts @ probabilities[:, -1]))
        paths = min([paths, *(_MOST_DEFAULTS / each.names.probabilities.size for each in bought)])
        self.blocks_in_batch = max(int(paths) // BLOCK, 1)

    def _generators(self, start: int, paths: int) -> Iterator[np.random.Generator]:
        for offset in range(start, start + paths, BLOCK):
            yield np.random.Generator(
                np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=(offset // BLOCK,)))
            )

    def defaults(self, start: int, paths: int) -> SimulatedDefaults:
        """The defaults on the paths from `start`, which is the first of a block."""
        drawn = []
        for offset, generator in zip(range(0, paths, BLOCK), self._generators(start, paths), strict=True):
            path, line, period = self.draw(generator, BLOCK)
            wanted = np.searchsorted(path, paths - offset)
            drawn.append((path[:wanted] + offset, line[:wanted], period[:wanted]))
        return SimulatedDefaults(*map(np.concatenate, zip(*drawn, strict=True)))

    def flows(self, start: int, defaults: SimulatedDefaults, columns: Integers) -> list[PoolFlows]:
        """The flows of each pool and then of each reinvestment, with each path in the column given for it."""
        (path, line, period), found, paths = defaults, [], len(columns)
        for pool, first, beyond in zip(self.pools, self.first_lines, self.first_lines[1:], strict=False):
            own = (line >= first) & (line < beyond) if len(self.pools) > 1 else slice(None)
            periods = period[own] * self.months // pool.loans.table.months
            found.append(pool.flows(columns, path[own], line[own] - first, periods))
        for loans, draw in self.bought:
            if draw:
                given = np.concatenate([draw(each, BLOCK) for each in self._generators(start, paths)])[:paths]
            else:
                given = np.tile(loans.names.probabilities, (paths, 1, 1))
            found.append(loans.flows(given, columns))
        return found
