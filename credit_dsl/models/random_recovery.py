"""Recoveries that fall as defaults rise."""

from __future__ import annotations

from credit_dsl.errors import Fault
from credit_dsl.models.dependence import Names


def refuse_random_recovery(names: Names) -> None:
    """For a loss distribution that takes each recovery as fixed."""
    if names.deviations.any():
        name = names.labels[int(names.deviations.argmax())].name
        message = f"{name} has a random recovery, which this model's loss distribution cannot use"
        hint = "give it a fixed recovery, or use a model such as gaussian(30%)"
        raise Fault("recovery-convention", message, hint, "model", "portfolio")
