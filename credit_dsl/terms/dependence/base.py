"""What every model of dependence between defaults has in common."""

from enum import Enum, auto


class ModelUse(Enum):
    """What a product asks of a model of dependence."""

    TRANCHE = auto()
    BASKET = auto()
    LOSS_DISTRIBUTION = auto()
    SIMULATION = auto()
    # Any other product that needs to know which names default.
    NAMES = auto()


class Dependence:
    """A value of `model:`. Each such kind has a step, `dependence`, that returns the numerical model."""

    def cannot_serve(self, use: ModelUse) -> str | None:
        """Why the model cannot be used for a product, or None if it can."""
        return None
