"""FinancePy's side of tranches.py, run in an environment of its own. Reads JSON, and prints JSON last."""

import json
import sys

from financepy.market.curves.cds_curve import CDSCurve
from financepy.market.curves.flat_discount_curve import FlatDiscountCurve
from financepy.products.credit.cds import CDS
from financepy.products.credit.cds_tranche import CDSTranche
from financepy.utils.date import Date
from timing import best_time

job = json.load(sys.stdin)
today = Date(18, 12, 2026)
step_in, discount = today.add_days(1), FlatDiscountCurve(today, 0.04)


def curve(spreads):
    quotes = [CDS(step_in, Date(20, 12, 2026 + int(years)), spread) for years, spread in spreads.items()]
    return CDSCurve(today, quotes, discount, 0.4)


curves = [curve(each) for each in job["spreads"]]
tranches = [CDSTranche(step_in, Date(20, 12, 2031), *points) for points in job["points"]]


def par_spreads(correlation):
    return [float(each.value_bc(today, curves, 0.0, 0.01, correlation, correlation)[3]) for each in tranches]


def move_name(n):
    spreads = job["spreads"][n % len(curves)]
    curves[n % len(curves)] = curve({**spreads, "5": spreads["5"] + n * 1e-7})
    return par_spreads(0.3)


found = {"par_spreads": par_spreads(0.3)}
found["correlation"] = best_time(lambda n: par_spreads(0.3 + n * 1e-5), 1, runs=5)
found["name"] = best_time(move_name, 1, runs=5)
print(json.dumps(found))
