"""What every model of one issuer's default has in common."""


class IssuerModel:
    """A value of an issuer's `model:`."""


class DefaultModel(IssuerModel):
    """A model of one name. Its kind has a step, `survival_curve`, that gives a Curve."""


class RatingModel(IssuerModel):
    """A model of every rating. Its kind has a step, `rating_curves`: a function from a rating to a Curve."""
