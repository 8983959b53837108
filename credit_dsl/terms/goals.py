"""Goal seeking."""

from typing import Annotated, Any

from attrs import frozen

from credit_dsl.base.units import Dimension
from credit_dsl.schema.field_types import EvalMode, FieldType
from credit_dsl.schema.kinds import kind, term

InputPath = Annotated[str, FieldType((Dimension.TEXT,), "loans.default_rate", mode=EvalMode.INPUT)]
Goal = Annotated[Any, FieldType((Dimension.INTERNAL,), "clo.B.loss > USD 0", mode=EvalMode.GOAL)]
_BOUND = FieldType((Dimension.NUMBER, Dimension.MONEY), "5%", as_written=True)
SearchRange = Annotated[tuple[float, ...], FieldType((Dimension.LIST,), "[0%, 50%]", item=_BOUND)]


@kind("solve")
@frozen(kw_only=True)
class Solve:
    """Find the value of one input at which a test comes true."""

    vary: InputPath = term("The input to move: a quote, or a field that holds a number or an amount.")
    between: SearchRange = term("The two ends of the range to search.")
    until: Goal = term("An equality, for its root, or any other test, for its boundary.")
