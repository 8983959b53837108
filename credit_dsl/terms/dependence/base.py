"""What every model of dependence between defaults has in common."""


class Dependence:
    """A value of `model:`. Each such kind has a step, `dependence`, that returns the numerical model."""

    def cannot_serve(self, use: str) -> str | None:
        """Why the model cannot be used for a product, or None if it can.

        `use` is "tranche", "basket", "loss_distribution" or "simulation", or "names" for any other product
        that needs to know which names default.
        """
        return None
