"""Goal seeking."""

from typing import Annotated, Any

from attrs import frozen

from credit_dsl.schema.kinds import kind, term
from credit_dsl.schema.shapes import Reading, Shape
from credit_dsl.units import Family

InputPath = Annotated[str, Shape((Family.TEXT,), "loans.default_rate", reading=Reading.INPUT)]
Goal = Annotated[Any, Shape((Family.INTERNAL,), "clo.B.loss > USD 0", reading=Reading.GOAL)]
_End = Shape((Family.NUMBER, Family.MONEY), "5%", as_written=True)
Ends = Annotated[tuple[float, ...], Shape((Family.LIST,), "[0%, 50%]", item=_End)]


@kind("solve")
@frozen(kw_only=True)
class Solve:
    """Find the value of one input at which a test comes true."""

    vary: InputPath = term("The input to move: a quote, or a field that holds a number or an amount.")
    between: Ends = term("The two ends of the range to search.")
    until: Goal = term("An equality, for its root, or any other test, for its boundary.")
