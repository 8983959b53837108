"""Computed columns and loops on a long tape, against loading it plain. And a large XML tape's memory."""

import subprocess
import sys
import tempfile
from pathlib import Path

import tape
from timing import best_time, row

import credit_dsl

COMPUTED = """where: row.balance > 60000 and row.grade != "D"
  columns: {
    id: "id", balance: row.balance * 0.98, coupon: row.coupon * 1% + 25bp, term: row.term - row.age
    age: row.age + 1, rating: if(row.grade == "C", "CCC", "BB")
  }"""
XML_POOL = 'use std.layouts\nvaluation_date 2026-11-30\npool p like std_absee_auto { tape: "tape.xml" }'


def write_xml(file, size):
    others = "".join(
        f"  <syntheticFieldNumber{n}Amount>{{0}}.{n}</syntheticFieldNumber{n}Amount>\n" for n in range(20)
    )
    others += "".join(
        f"  <syntheticFieldNumber{n}Code>{n}</syntheticFieldNumber{n}Code>\n" for n in range(30)
    )
    asset = f"""<assets>
  <assetNumber>{{0}}</assetNumber>
  <reportingPeriodActualEndBalanceAmount>1{{0}}.50</reportingPeriodActualEndBalanceAmount>
  <reportingPeriodInterestRatePercentage>0.06</reportingPeriodInterestRatePercentage>
  <remainingTermToMaturityNumber>48</remainingTermToMaturityNumber>
{others}</assets>
"""
    with file.open("w") as stream:
        stream.write("<assetData>\n")
        stream.writelines(map(asset.format, range(size // len(asset.format(99999)))))
        stream.write("</assetData>\n")


def rows(folder):
    tape.write(folder, 100_000)
    (folder / "computed.credit").write_text(tape.DEAL.replace('columns: { id: "id", age: "age" }', COMPUTED))
    plain, computed = (
        best_time(lambda _, name=name: credit_dsl.load(folder / f"{name}.credit"), 1, 5)
        for name in ("deal", "computed")
    )
    yield row("five computed columns and a where", computed, "a plain load", plain, at_most=1.5)
    books = [credit_dsl.load(folder / "deal.credit") for _ in range(4)]
    # Each book is asked once, so that finding the column's type is part of the time.
    grouped = best_time(lambda n: books[n - 1]["sum(r.balance for r in p.rows by r.grade)"], 1, 3)
    yield row("a grouped sum", grouped, "a plain load", plain, at_most=0.1)
    write_xml(folder / "tape.xml", 300_000_000)
    (folder / "deal.credit").write_text(XML_POOL)
    seconds, peak = map(float, subprocess.check_output([sys.executable, tape.__file__, folder]).split())
    print(f"300 MB of XML: {seconds:.1f} s of CPU, {peak:.0f} MB (target: under 1,000)")
    yield peak < 1000


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as made:
        sys.exit(not all(list(rows(Path(made)))))
