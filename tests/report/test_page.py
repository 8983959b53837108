import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from command_line import COMMAND, run
from support import ROOT

import credit_dsl
from credit_dsl.report.charts import histogram

EXAMPLES = ROOT / "library" / "examples"
CDS, INDEX, CLO = (EXAMPLES / f"{name}.credit" for name in ("cds", "index_tranches", "clo"))


def section(html, name):
    return re.search(f'<section id="{name}".*?</section>', html, re.DOTALL)[0]


def digest(html):
    return re.search('id="hash">([0-9a-f]{64})<', html)[1]


def test_it_states_what_price_prints_and_needs_nothing_else(page):
    html = page(CDS)
    for line in run("price", CDS).stdout.splitlines():
        assert line.split(maxsplit=1)[1] in section(html, "results")
    assert not re.search(r"<script|<link|<img|href=|src=|url\(|@import|https?:", html)
    assert str(ROOT) not in html


def test_terms_are_values_with_the_settings_applied(page):
    terms = section(page(CDS, "--set", "acme_5y=100bp + 35bp"), "terms")
    assert "5Y:\u00a0135bp" in terms and "USD 10,000,000.00" in terms


def test_scenarios_start_from_the_base_case_even_under_one(page):
    base, stressed = page(CDS), page(CDS, "--scenario", "crisis")
    assert section(base, "scenarios") == section(stressed, "scenarios")
    assert "240.00bp" in section(stressed, "results") and "240.00bp" in section(base, "scenarios")


def test_the_survival_curve_is_drawn_to_its_axis(page):
    chart = page(CDS).partition("Survival probability")[2].partition("</svg>")[0]
    ticks = re.findall(r'y2="([\d.]+)" class="grid"></line><text[^>]*>([\d.]+)%', chart)
    heights, values = np.array(ticks, float)[::-1].T
    drawn = float(re.search('points="([^"]*)', chart)[1].split()[60].split(",")[1])
    expected = 100 * credit_dsl.load(CDS)["ACME.survival(5Y)"]
    assert np.interp(drawn, heights, values) == pytest.approx(expected, abs=0.02)


def test_bars_keep_the_probability_and_do_not_beat_against_the_lattice():
    levels = np.arange(1000) / 1000
    centres, heights, width = histogram(levels, np.full(1000, 0.001), 1.0)
    assert heights.sum() == pytest.approx(1) and heights[:-1] == pytest.approx(width)
    assert centres @ heights == pytest.approx(levels.mean(), abs=1e-4)


def test_an_index_has_its_attachments_marked_and_its_names_listed(page):
    html = page(INDEX)
    assert ">3% mezz<" in html and ">7% senior<" in html and "of 50 names" in html
    assert section(html, "rows").count("SYNTH") == 50


def test_a_tape_is_summed_up_and_the_waterfall_is_in_words(page):
    deal = (EXAMPLES / "syndicated_clo.credit").read_text(encoding="utf-8").partition("# As projected")[0]
    tape = shutil.copy(EXAMPLES / "synthetic_loans.csv", Path.cwd())
    deal += "simulation few { deal: clo, model: gaussian(25%), paths: 20, seed: 1 }\n"
    html = page(deal.replace("synthetic_loans.csv", Path(tape).as_posix()))
    assert "From 20 paths." in html and ">8.0% E<" in html
    assert "<dt>Loans</dt><dd>200</dd>" in html and "SYNTHETIC001" not in html
    assert "Until oc_AB passes, pay A1.principal, then A2.principal" in html
    book = credit_dsl.load("deal.credit")
    failures = sum(not book[f"clo.diversion.passes({period})"] for period in range(1, 33))
    assert f"Trigger 104.7%. Fails in {failures} of 32 periods." in html
    assert "std.clo" in html and str(ROOT) not in html and Path.cwd().as_posix() not in html


def test_a_large_book_is_cut_short_and_its_graph_is_grouped(page):
    html = page("quote a = 1\n" + "".join(f"let v{n} = a + {n}\n" for n in range(200)))
    assert "The first 130 of 200 rows" in html and "value (201)" in section(html, "graph")


@pytest.mark.parametrize(("assertion", "status"), [("good == 1", 0), ("good == 2", 1), ("bad > 0", 2)])
def test_a_failure_shows_its_reason_and_the_status_is_that_of_check(page, assertion, status):
    html = page(f"quote n = 0\nlet good = n + 1\nlet bad = 1 / n\nassert {assertion}\n", status=status)
    assert run("check", "deal.credit").exit_code == status
    assert re.search("not computed: [^<]*zero", html) and ">good<" in html


def test_a_curve_that_cannot_be_fitted_leaves_the_other_drawn(page):
    html = page(
        "valuation_date 2026-12-18\ndiscount_curve usd { currency: USD, flat: 4% }\n"
        "issuer BAD { recovery: 40%, spreads: { 1Y: 2000bp, 2Y: 10bp } }\n"
        "issuer GOOD { recovery: 40%, hazard: 2% }\n"
    )
    assert "BAD is not computed" in html and html.count("<polyline") == 2


def test_the_hash_follows_every_file_and_setting(page):
    Path("part.credit").write_text("quote a = 1\n")
    deal = 'use "part.credit"\nscenario up { a: 2 }\n'
    found = [page(deal), page(deal, "--set", "a=3"), page(deal, "--scenario", "up"), page(deal + "# more\n")]
    Path("part.credit").write_text("quote a = 5\n")
    assert len({digest(each) for each in [*found, page(deal)]}) == 5


def test_the_same_inputs_give_the_same_bytes_in_another_process_and_folder(page):
    html = page(CDS)
    shutil.copy(CDS, "cds.credit")
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    subprocess.run([*COMMAND, "report", "cds.credit", "-o", "again.html"], env=environment, check=True)
    assert Path("again.html").read_text(encoding="utf-8") == html


@pytest.mark.parametrize(
    ("deal", "target", "message"),
    [
        ("let a = 1", "deal.pdf", "ends in .html or .xlsx"),
        ("let a = 1", "none/deal.html", "cannot write"),
        ("let a = b", "deal.html", "unknown-name"),
        ('use "part.html"', "./part.html", "one of the deal's inputs"),
    ],
)
def test_a_refusal_writes_nothing(deal, target, message):
    files = {"deal.credit": deal, "part.html": "let b = 1"}
    for name, text in files.items():
        Path(name).write_text(text)
    result = run("report", "deal.credit", "-o", target)
    assert result.exit_code == 2 and message in result.stderr
    assert {each.name: each.read_text() for each in Path().iterdir()} == files


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr("credit_dsl.base.extras.find_spec", lambda _: None)
    assert "pip install 'credit-dsl[report]'" in run("report", CDS, "-o", "deal.html").stderr


# Run in a copy of the page: it lists what has no size, or spills out of its chart or the window.
PROBE = """<script>
const faults = [...document.querySelectorAll("svg text")].filter(text => {
  const own = text.getBoundingClientRect(), chart = text.ownerSVGElement.getBoundingClientRect();
  return !own.width || own.left < chart.left - 2 || own.right > chart.right + 2;
}).map(text => text.textContent);
for (const each of [document.documentElement, ...document.querySelectorAll(".scroll")])
  if (each.scrollWidth > each.clientWidth) faults.push("too wide");
document.title = JSON.stringify([document.querySelectorAll("svg").length, faults]);
</script>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="there is no chromium on PATH")
def test_chromium_lays_out_every_chart_within_its_bounds(page, tmp_path):
    html = "".join(re.sub("<meta http-equiv.*", "", page(each)) for each in (CDS, INDEX, CLO))
    probe = tmp_path / "probe.html"
    probe.write_text(html + PROBE, encoding="utf-8")
    off = ("gpu", "quic", "background-networking", "component-update", "sync")
    flags = ["--headless", "--no-first-run", "--window-size=960,900", *(f"--disable-{each}" for each in off)]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = ["chromium", *flags, f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom", probe.as_uri()]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=90).stdout
    assert re.search("<title>(.*)</title>", shown)[1] == f"[{html.count('<svg')},[]]"
