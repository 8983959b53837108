import pickle

import numpy as np
import pytest
from support import ROOT, assert_holds

import credit_dsl
from credit_dsl.waterfall.simulation import paths as simulation
from credit_dsl.waterfall.simulation.pickling import dumps


@pytest.mark.parametrize(
    "deal",
    ["library/examples/syndicated_clo", "tests/deals/contagion/simulations", "tests/deals/simulation/exact"],
)
def test_a_simulation_survives_the_trip_to_a_worker(deal, monkeypatch):
    run_here, agreed = simulation._run, []

    def compared(expressions, setups, shift, label):
        values = run_here(expressions, setups, shift, label)
        (batch,) = pickle.loads(dumps(simulation._Job(simulation._Pass(setups, shift), expressions)))([0])
        agreed.append(np.array_equal(batch, values[:, : batch.shape[1]]))
        return values

    monkeypatch.setattr(simulation, "_run", compared)
    assert_holds(credit_dsl.load(ROOT / f"{deal}.credit"))
    assert agreed and all(agreed)
