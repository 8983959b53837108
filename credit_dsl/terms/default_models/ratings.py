"""Matrices of rating transitions."""

from typing import Annotated

from attrs import frozen

from credit_dsl.models.default_models.ratings import Repair
from credit_dsl.schema.field_types import Fraction, Range
from credit_dsl.schema.kinds import kind, nested, term
from credit_dsl.terms.default_models.rating_reader import read_ratings
from credit_dsl.terms.field_types import FractionBelowOne
from credit_dsl.terms.market.default_models import RatingModel
from credit_dsl.terms.tables import ReadsFile


@kind("rating", written=False)
@frozen(kw_only=True)
class ListedRating:
    """A row of a rating matrix's file."""

    to: dict[str, Fraction] = term("The chance of each rating, and of default, a year later.")
    withdrawn: FractionBelowOne = term("The chance that the rating is withdrawn.", default=0.0)


@kind("rating_matrix", one_of=(("rows",), ("file",)))
@frozen(kw_only=True)
class RatingMatrix(RatingModel, ReadsFile):
    """The chances of moving between ratings in one year."""

    rows: dict[str, tuple[Fraction, ...]] | None = term(
        "For each rating, best first: the chance of each rating in that order, then of default.", default=None
    )
    withdrawn: dict[str, FractionBelowOne] | None = term(
        "The chance that each rating is withdrawn, which its row leaves out.",
        default=None,
        only_with=("rows",),
    )
    file: str | None = term("A table with a row and a column for each rating.", default=None)
    listed: dict[str, ListedRating] = nested("The file's rows.", from_rows=read_ratings)
    rounding: Annotated[Fraction, Range(at_least=0, at_most=0.05)] = term(
        "The most by which a row may miss 100%.", default=0.001
    )
    repair: Repair = term("How a generator is found for a matrix that has none.", default=Repair.WEIGHTED)
