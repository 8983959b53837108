"""A deal's state after some payments, as the fields and blocks of a copy of it."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from credit_dsl.base.units import Tenor
from credit_dsl.language.resolving.context import Block
from credit_dsl.pricing.legs.coupons import Coupon, Projection
from credit_dsl.report.reader import BookReader
from credit_dsl.rolling.loans import loan_blocks, overdue
from credit_dsl.rolling.text import Fields, Writer, block, entries, listed, number, rate, rates
from credit_dsl.terms.collateral.pools import Conventions
from credit_dsl.terms.conventions import DayCount, Frequency
from credit_dsl.terms.deals.deals import Account, Fee, Note, Plan
from credit_dsl.terms.deals.rules import COLLECTIONS
from credit_dsl.terms.deals.support import RateCap, RateSwap, Support
from credit_dsl.terms.market.coupons import Floating
from credit_dsl.waterfall.collateral.projection import Loans
from credit_dsl.waterfall.interpreter.result import WaterfallResult
from credit_dsl.waterfall.interpreter.state import spelling
from credit_dsl.waterfall.loans.speeds import by_period

# Some loans, the months of them that have been collected, and the share of them that is held.
Holding = tuple[Loans, int, float]
_FREQUENCIES = {each.months: each for each in Frequency}


class RolledDeal:
    def __init__(self, reader: BookReader, deal: Block, made: int, writer: Writer, taken: set[str]) -> None:
        """`taken` has the names of the pools that are written so far."""
        self._reader, self._deal, self._made, self._writer, self._taken = reader, deal, made, writer, taken
        self._run: WaterfallResult = reader.read(deal, "run")
        self._terms, self._timeline, self._resolved = (
            self._run.inputs.deal,
            self._run.timeline,
            self._run.inputs.resolved,
        )
        self.pools: list[str] = []

    def _closing(self, table: str, name: str) -> float:
        return float(self._run.table(table)[name][self._made - 1, 0])

    def _money(self, table: str, name: str) -> str:
        return self._writer.money(max(self._closing(table, name), 0.0))

    def _pool(self, name: str, holdings: list[Holding], state: Fields) -> str | None:
        """Write a pool and give its name, or None if no loan is left. One with no state is a pattern."""
        pool, (first, months, _) = holdings[0][0].lines.pool, holdings[0]
        step = math.gcd(pool.frequency.months, *(int(loans.lines.months.min()) for loans, _, _ in holdings))
        lines = [
            each for held in holdings for each in loan_blocks(*held, step, self._writer, is_pattern=not state)
        ]
        if not lines:
            return None
        name = (
            name
            if name.isidentifier() and name not in self._taken
            else f"{self._deal.name}_pool_{len(self._taken)}"
        )
        late = sum((overdue(loans, months) * scale for loans, months, scale in holdings), np.zeros(2))
        behind = by_period(pool.delinquency or 0.0, first.table.rows + months + 1)[
            months // pool.frequency.months :
        ]
        fields = {
            "frequency": _FREQUENCIES[step],
            "amortisation": "bullet",
            "recovery_lag": pool.recovery_lag,
            "advancing": pool.advancing or None,
            "conventions": pool.conventions if pool.conventions is Conventions.SIFMA else None,
            "delinquency": None if pool.delinquency is None else rates(behind),
            "overdue_interest": self._writer.money(late[0]) if late[0] else None,
            "overdue_principal": self._writer.money(late[1]) if late[1] else None,
        }
        self._taken.add(name)
        blocks = [block(f"loan L{count}", each) for count, each in enumerate(lines, 1)]
        self.pools.append(block(f"pool {name}", fields | dict(state), blocks))
        return name

    def _holdings(self) -> dict[str, list[Holding] | None]:
        """By pool. Another deal's note has None."""
        periods, links, carried = self._timeline.periods, self._resolved.links, self._run.table("period")
        unsold = self._closing("period", "unsold") if "unsold" in carried else 1.0
        months = periods.first_collection + (self._made - 1) * periods.months
        found: dict[str, list[Holding] | None] = {
            path: loans and [(loans, months, unsold)]
            for path, loans in zip(links.collateral, self._reader.read(self._deal, "holdings"), strict=True)
        }
        for name, path in links.bought:
            purchases, bought = self._resolved.purchases[name].purchases, self._run.table("bought")[name]
            found[path] = (found.get(path) or []) + [
                (
                    purchases.vintage(row),
                    (self._made - row - 1) * periods.months,
                    unsold * float(bought[row, 0]),
                )
                for row in np.flatnonzero(bought[: self._made, 0]).tolist()
            ]
        return found

    def _collateral(self) -> Iterator[str]:
        holdings = self._holdings()
        originals = dict(zip(self._resolved.links.collateral, self._resolved.collections, strict=True))
        # What a pool that has run off has lost goes with the next pool, so that the deal's totals hold.
        totals = np.zeros(3)
        for path, held in sorted(holdings.items(), key=lambda each: self._has_loans(each[1])):
            if held is None:
                yield path
                continue
            table = f"loans of {path}" if len(holdings) > 1 else "loans"
            totals[0] += originals[path].at_cutoff.original_balance if path in originals else 0.0
            totals[1:] += [self._closing(table, f"cumulative_{each}") for each in ("losses", "defaults")]
            state = dict(
                zip(
                    ("original_size", "losses_to_date", "defaults_to_date"),
                    map(self._writer.money, totals),
                    strict=True,
                )
            )
            if held and (name := self._pool(path, held, state)):
                totals = np.zeros(3)
                yield name

    @staticmethod
    def _has_loans(held: list[Holding] | None) -> bool:
        return any(
            months < (loans.table.rows - loans.table.lead) * loans.table.months
            for loans, months, _ in held or ()
        )

    def _coupon(self, coupon: Coupon, day_count: DayCount | None = None) -> str | None:
        periods, dates = self._timeline.accrual(day_count), self._timeline.schedule
        assert dates
        return (
            self._writer.coupon(coupon, periods, coupon.rates(periods), dates.dates[1:], self._made)
            if coupon.floats
            else None
        )

    def _rates(self, child: Block, *names: str) -> Fields:
        linked = {name: child.context.target((*child.path, name)) for name in names}
        return {
            n: self._coupon(Coupon((self._reader.read(each, "projection"),)))
            for n, each in linked.items()
            if each
        }

    def _planned(self, name: str) -> str | None:
        balances = self._resolved.plans.get(name)
        return listed(map(self._writer.money, balances[self._made :])) if balances else None

    def _note(self, child: Block, name: str, note: Note) -> Fields:
        money, run, dates = self._writer.money, self._run, self._timeline.dates
        fields: dict[str, object] = {
            "coupon": self._coupon(self._reader.read(child, "schedule"), note.day_count),
            "opening_arrears": self._money("interest_due", name),
            "opening_deferred": self._money("deferred", name),
            "opening_carry_forward": self._money("carry_forward", name) if note.coupon_cap else None,
            "plan": self._planned(name),
        }
        if note.notional:
            return fields
        original = note.original_size or note.size
        fields = {
            "size": self._money("balance", name),
            "original_size": money(original) if original else None,
        } | fields
        fields["opening_written_down"] = (
            self._money("written_down", name) if name in run.written_down else None
        )
        if note.hurdle is not None or note.history:
            assert dates
            cash = (run.cash(name) - run.received[name])[: self._made, 0].tolist()
            history = (note.history or {}) | dict(zip(dates, cash, strict=False))
            fields["history"] = f"{{ {entries({str(day): money(each) for day, each in history.items()})} }}"
        return fields

    def _cap(self, child: Block, cap: RateCap) -> Fields:
        curve = child.context.target((*child.path, "index"))
        if curve is None:
            return {}
        index, periods = (
            Projection(self._reader.read(curve, "curve"), Floating(index=cap.index)),
            self._timeline.accrual(None),
        )
        return {
            "index": self._writer.index(index.index),
            "fixing": rate(index.rates(periods).rates[self._made]),
        }

    def _state_of(self, child: Block, name: str) -> Fields:
        deal, terms = self._terms, self._terms.blocks[name]
        match terms:
            case Note():
                return self._note(child, name, terms)
            case Fee():
                return {"opening_arrears": self._money("fee_due", name)} if terms.share is None else {}
            case Account():
                return {"initial": self._money("cash", name), **self._rates(child, "rate")}
            case RateSwap():
                return {
                    "opening_arrears": self._money("fee_due", name),
                    **self._rates(child, "pays", "receives"),
                }
            case RateCap():
                return self._cap(child, terms)
            case Support():
                owed = {
                    "initial": self._money("balance", name),
                    "opening_arrears": self._money("interest_due", name),
                }
                return owed | dict(self._rates(child, "rate"))
            case Plan():
                return {"balances": self._planned(name)}
        if name in deal.reinvestments:
            pattern = self._resolved.purchases[name].purchases.first
            return {"pool": self._pool(f"{self._deal.name}_{name}", [(pattern, 0, 1.0)], {})}
        if name in deal.triggers:
            return {"opening_tripped": bool(self._closing("tripped", name))}
        if name in deal.deficiencies:
            return {"initial": self._money("deficiency", name)}
        return {"when": False} if name in deal.calls and self._closing("called", name) else {}

    def _past_values(self) -> Iterator[str]:
        given, recalled = (
            {spelling(e.of): (n, e.values) for n, e in self._terms.past.items()},
            self._run.table("recalled"),
        )
        for count, text in enumerate(
            dict.fromkeys(key.text for key in recalled), self._terms.payments_made + 1
        ):
            name, earlier = given.get(text, (f"past_{count}_{self._made}", ()))
            keys = [key for key in recalled if key.text == text]
            values = [*earlier, *recalled[keys[0]][: self._made, 0]][-max(key.periods or 1 for key in keys) :]
            if '"' not in text and np.isfinite(values).all():
                yield block(f"past_values {name}", {"of": f'"{text}"', "values": listed(map(number, values))})

    def text(self, prototype: str) -> str | None:
        """None if the deal has no collateral left."""
        terms, periods = self._terms, self._timeline.periods
        assert periods.cycle
        if not (collateral := list(self._collateral())):
            return None
        interest, principal, recoveries = (
            self._writer.money(self._closing("cash", each)) for each in COLLECTIONS
        )
        is_first_assumed = terms.first_payment is None and terms.last_payment is None
        fields = {
            "collateral": collateral[0] if len(collateral) == 1 else listed(collateral),
            "frequency": _FREQUENCIES[periods.months],
            "closing": periods.closing,
            "first_payment": Tenor(periods.months) if is_first_assumed else None,
            "last_payment": periods.cycle[self._made - 1],
            "payments_made": terms.payments_made + self._made,
            "maturity": periods.cycle[self._timeline.count - 1],
            "opening_interest": self._writer.money(0) if terms.opening_interest else None,
            "retained_interest": interest,
            "opening_principal": principal,
            "opening_recoveries": recoveries,
        }
        states = [(child, self._state_of(child, str(child.path[-1]))) for child in self._deal.children()]
        nested = [block(f"{child.kind.name} {child.path[-1]}", own) for child, own in states if own]
        return block(f"deal {self._deal.name} like {prototype}", fields, [*nested, *self._past_values()])
