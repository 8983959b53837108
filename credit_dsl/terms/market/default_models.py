"""What every model of one issuer's default has in common."""


class IssuerModel:
    """A value of an issuer's `model:`."""


class DefaultModel(IssuerModel):
    """A model of one name. Each such kind has a step, `survival_curve`, that returns a Curve."""


class RatingModel(IssuerModel):
    """A model of every rating. Each such kind has a step, `rating_curves`, that maps a rating to a Curve."""
