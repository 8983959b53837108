from unittest import mock

import numpy as np
from attrs import evolve
from hypothesis import given, settings
from waterfall.random_deals import deals

import credit_dsl
from credit_dsl.models.cash.machine_kernel import BLOCK
from credit_dsl.waterfall.collateral.flows import SERIES
from credit_dsl.waterfall.interpreter import lowering
from credit_dsl.waterfall.interpreter.lowering import run_all

RATES = ("1%", "0%", "9%", "35%", "90%")


def inputs_of(book, default_rate):
    """What the interpreter is given, at one default rate."""
    book.set("loans.default_rate", default_rate)
    with mock.patch.object(lowering, "program_for", wraps=lowering.program_for) as lowered:
        book["d.stranded_cash"]
    return lowered.call_args.args[0]


def recorded(result):
    values, rows = result._results
    return {key: values[row] for key, row in rows.items()}


def assert_is_path(batch, path, alone):
    for key, series in recorded(alone).items():
        assert np.isfinite(series).all() and np.array_equal(batch[key][:, path], series[:, 0]), key


@settings(max_examples=30)
@given(deals())
def test_each_path_of_a_batch_is_the_same_path_run_alone(text):
    book = credit_dsl.loads(text)
    inputs = [inputs_of(book, rate) for rate in RATES]
    alone = [run_all([each])[0] for each in inputs]
    # A block of like paths jumps over rules that a mixed block has to run, and the last block is short.
    order = [0] * BLOCK + [4] * (BLOCK - 2) + [0, 1, 2, 3, 4]
    columns = {name: np.hstack([getattr(inputs[each].collateral, name) for each in order]) for name in SERIES}
    flows = evolve(inputs[0].collateral, **columns)
    (batch,) = run_all(
        [inputs[0]._replace(collateral=flows, resolved=evolve(inputs[0].resolved, collections=(flows,)))]
    )
    for path in (0, BLOCK, *range(len(order) - 5, len(order))):
        assert_is_path(recorded(batch), path, alone[order[path]])
    for together, own in zip(run_all(inputs), alone, strict=True):
        assert_is_path(recorded(together), 0, own)
