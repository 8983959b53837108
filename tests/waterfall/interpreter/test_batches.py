from unittest import mock

import numpy as np
from attrs import asdict, evolve
from hypothesis import given, settings
from waterfall.random_deals import deals

import credit_dsl
from credit_dsl.waterfall.collateral.flows import FLOWS, STOCKS
from credit_dsl.waterfall.interpreter import interpreter

SERIES = ("opening_balance", *FLOWS, *STOCKS)


def inputs_of(book, default_rate):
    """What the interpreter is given, at one default rate."""
    book.set("loans.default_rate", default_rate)
    with mock.patch.object(interpreter, "run", wraps=interpreter.run) as run:
        book["d.stranded_cash"]
    return run.call_args.args


def arrays(outcome):
    tables = {
        name: table for name, table in asdict(outcome, recurse=False).items() if isinstance(table, dict)
    }
    found = {(name, key): series for name, table in tables.items() for key, series in table.items()}
    return found | {name: getattr(outcome.collateral, name) for name in SERIES}


@settings(max_examples=30)
@given(deals())
def test_each_path_of_a_batch_is_the_same_path_run_alone(text):
    book = credit_dsl.loads(text)
    alone = [inputs_of(book, rate) for rate in ("1%", "0%", "9%", "35%", "90%")]
    deal, flows, *rest = alone[0]
    stacked = evolve(
        flows, **{name: np.hstack([getattr(each[1], name) for each in alone]) for name in SERIES}
    )
    batch = arrays(interpreter.run(deal, stacked, *rest))
    for path, inputs in enumerate(alone):
        for name, series in arrays(interpreter.run(*inputs)).items():
            assert np.array_equal(batch[name][:, path], series[:, 0]), name
    assert all(np.isfinite(series).all() for series in batch.values())
