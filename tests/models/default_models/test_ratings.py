"""Rating chains, and their files."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import credit_dsl
from credit_dsl.models.default_models.ratings import RatingChain, Repair


@pytest.mark.parametrize("repair", [Repair.WEIGHTED, Repair.DIAGONAL])
def test_an_exact_generator_is_recovered(repair):
    rates = np.array([[-0.11, 0.1, 0.01], [0.2, -0.5, 0.3], [0, 0, 0]])
    chain = RatingChain(("A", "B"), expm(rates), repair)
    assert chain.generator == pytest.approx(rates, abs=1e-13)
    assert chain.over(2.3) == pytest.approx(expm(2.3 * rates), abs=1e-13)


@given(st.lists(st.integers(0, 15), min_size=12, max_size=12), st.sampled_from(Repair))
def test_any_horizon_has_probabilities_and_defaults_rise_with_no_jump(moves, repair):
    matrix = np.vstack([np.reshape(moves, (3, 4)) / 100, np.zeros(4)])
    chain = RatingChain(("A", "B", "C"), matrix + np.diag(1 - matrix.sum(axis=1)), repair)
    matrices = np.array([chain.over(t) for t in (0, 0.1, 0.6, 1 - 1e-9, 1, 1 + 1e-9, 1.5, 2, 7.7)])
    assert matrices.min() >= 0
    assert matrices.sum(axis=2) == pytest.approx(1, abs=1e-12)
    assert np.diff(matrices[:, :, -1], axis=0).min() >= -1e-15
    assert np.abs(matrices[[3, 5]] - chain.matrix).max() < 1e-7


@pytest.mark.parametrize(
    "text",
    [
        "from,A,A-,D,NR\nA,86.4,8.64,0.96,4\nA-,9,72,9,10\n",
        ";A;A-;WR;Default\nA;86,4%;8,64%;4%;0,96%\nA-;9%;72%;10%;9%\n",
        "rating,A,A-,default\nA,0.9,0.09,0.01\nA-,0.1,0.8,0.1\nD,0,0,1\n",
    ],
)
def test_a_file_is_the_same_as_rows(text, tmp_path):
    (tmp_path / "m.csv").write_text(text)
    (tmp_path / "m.credit").write_text(
        """valuation_date 2027-12-18
        rating_matrix read { file: "m.csv" }
        rating_matrix written { rows: { A: [90%, 9%, 1%], "A-": [10%, 80%, 10%], D: [0%, 0%, 100%] } }"""
    )
    book = credit_dsl.load(tmp_path / "m.credit")
    for name in ("read", "written"):
        assert book[f"{name}.transitions(2Y)"]["default"] == pytest.approx([0.028, 0.181])
        assert book[f"{name}.generator"]["from"] == ["A", "A-"]
        assert book[f'{name}.transition(from: "A", to: "A-")'] == pytest.approx(0.09)


def test_an_override_of_one_row_keeps_its_place():
    book = credit_dsl.loads(
        "valuation_date undated, rating_matrix m { rows: { B: [90%, 9%, 1%], A: [10%, 80%, 10%] } }"
    )
    assert book['m.default_probability("B", 2Y) under { m.rows.B: [80%, 10%, 10%] }'] == pytest.approx(0.19)
    assert book['m.transition("A", "B")'] == pytest.approx(0.1)
