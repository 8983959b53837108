"""What every model of dependence between defaults has in common."""


class Dependence:
    """A value of `model:`. Its kind has a step, `dependence`, that gives a models.dependence.Model."""

    def cannot_serve(self, use: str) -> str | None:
        """Why the model has no meaning for a use: "tranche", "basket", "loss_distribution" or "simulation".

        "names" is any other product that needs to know which names default.
        """
        return None
