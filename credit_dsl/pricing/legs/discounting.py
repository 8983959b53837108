"""How a pricer asks for its block's discount curve."""

from typing import Annotated

from credit_dsl.models.market.curves import Curve
from credit_dsl.schema.members import From

Discount = Annotated[Curve, From("discount.curve")]
