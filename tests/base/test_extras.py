"""Optional dependencies."""

from support import refusal

from credit_dsl.base.extras import require


def test_a_missing_extra_says_how_to_install_it():
    assert (
        "pip install 'credit-dsl[report]'" in refusal(require, "report", "no_such_module", "report")[0].hint
    )
