"""Goal seeking."""

from typing import Annotated, NamedTuple

from attrs import frozen

from credit_dsl.base.units import Dimension
from credit_dsl.formulas.evaluation import Closure
from credit_dsl.schema.field_types import EvalMode, FieldType
from credit_dsl.schema.kinds import kind, term


class Until(NamedTuple):
    """A solve's `until`, compiled."""

    # From the input to the gap between an equality's sides, or to the truth of any other test.
    function: Closure
    is_test: bool
    # The input takes only whole numbers.
    is_whole: bool
    # The gap is an amount of money.
    is_money: bool


InputPath = Annotated[str, FieldType((Dimension.TEXT,), "loans.default_rate", mode=EvalMode.INPUT)]
Goal = Annotated[Until, FieldType((Dimension.INTERNAL,), "clo.B.loss > USD 0", mode=EvalMode.GOAL)]
_BOUND = FieldType((Dimension.NUMBER, Dimension.MONEY), "5%", as_written=True)
SearchRange = Annotated[tuple[float, ...], FieldType((Dimension.LIST,), "[0%, 50%]", item=_BOUND)]


@kind("solve")
@frozen(kw_only=True)
class Solve:
    """Find the value of one input at which a test comes true."""

    vary: InputPath = term("The input to move: a quote, or a field that holds a number or an amount.")
    between: SearchRange = term("The two ends of the range to search.")
    until: Goal = term("An equality, for its root, or any other test, for its boundary.")
