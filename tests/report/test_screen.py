"""One page serves the terminal, Python, a notebook and a customer's report."""

import html
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from places import TESTS

import relfit
from relfit.report.pages import page_of
from relfit.report.render.customer import without_options

CONTROL = "degradation synthetic_kt872a_train --upper 900 1000 1200 --control synthetic_kt872a_control"
STORED = sorted((TESTS / "stored").glob("*.json"))


def body_of(report):
    """The words above the command."""
    body = report.partition("<body>")[2].partition("<h2>To reproduce")[0]
    return html.unescape(re.sub(r"<[^>]*>", " ", body))


@pytest.mark.parametrize(
    ("command", "most"), [("life genfan", 35), ("degradation synthetic_leds --lower 70", 35), (CONTROL, 55)]
)
def test_the_default_is_one_screen_and_the_details_hold_it(cli, command, most):
    short, long = (cli(*command.split(), *more) for more in ([], ["--details"]))
    assert len((short.out + short.err).splitlines()) <= most
    assert long.out.startswith(short.out.removesuffix("For the rest: --details\n"))
    assert "Parameters" in long.out
    for caveat in cli(*command.split(), "--json").json["warnings"]:
        assert caveat["message"] in " ".join(long.err.split())


def test_each_family_has_its_row_with_both_criteria(cli):
    run = cli("life", "genfan")
    assert re.search(r"^Model .* AIC +BIC", run.out, re.MULTILINE)
    # R's survreg gives these log-likelihoods for the 70 fans.
    for name, loglik in (("Weibull", -135.1527), ("Lognormal", -134.5496)):
        scores = f"{4 - 2 * loglik:.1f} +{2 * np.log(70) - 2 * loglik:.1f}"
        assert re.search(rf"^{name} .* {scores} ", run.out, re.MULTILINE)
    assert re.search(r"^DN .*\nDM ", run.out, re.MULTILINE)


def test_a_control_lot_leads_with_its_prediction_and_the_laws(cli):
    lot = relfit.load_dataset("synthetic_kt872a_control")
    within = (lot[lot.time == lot.time.max()].value <= 900).mean()
    opening, laws, shares, *_ = cli(*CONTROL.split()).out.split("\n\n")
    assert re.match(
        rf"[\d.]+% of the control lot .* {100 * within:.1f}% did; .* Delta_av is", " ".join(opening.split())
    )
    assert re.search(r"\nm\(t\) = .*\ns\(t\) = ", laws)
    assert shares.startswith("P(t)")


def test_the_laws_are_drawn_over_the_samples_own_moments():
    table = relfit.load_dataset("synthetic_leds")
    fit = relfit.fit_degradation(relfit.read_degradation(table), "moments", lower=70, replicates=50)
    for index, (of, seen) in enumerate({"mean": "mean", "sd": "std"}.items()):
        law, points = relfit.plots.moments(fit, Figure().subplots(), of=of).lines
        assert points.get_ydata() == pytest.approx(table.groupby("time").value.agg(seen).to_numpy())
        assert law.get_ydata() == pytest.approx(fit.laws.moments(law.get_xdata(), m0=100, s0=0)[index])


def test_python_prints_the_commands_screen(cli):
    result, run = relfit.compare(relfit.read_life("genfan")), cli("life", "genfan")
    assert str(result) == result.summary() == repr(result.summary())
    assert f"{result}\n" == (run.out + run.err).replace("--details", "summary(details=True)")
    run = cli("life", "genfan", "--details")
    assert f"{result.summary(details=True)}\n" == run.out + run.err


def test_a_notebook_shows_the_answer_its_warnings_and_one_plot():
    result = relfit.compare(relfit.read_life("imotor"), stress={"temp_c": "arrhenius"}, use={"temp_c": 130})
    cell = result._repr_html_()
    assert page_of(result).answer in html.unescape(cell)
    assert "the shape differs between stress levels" in cell
    assert cell.count("<img") == 1
    assert all(rule.strip().startswith(".relfit") for rule in re.findall(r"([^{}>]*)\{", cell))


def test_the_main_plot_marks_the_requirement():
    result = relfit.compare(relfit.read_life("genfan"), "weibull", require={"b10": 60000})
    ax = Figure().subplots()
    assert result.plot(ax) is ax
    (star,) = (line for line in ax.lines if line.get_label() == "requirement")
    assert star.get_xydata()[0] == pytest.approx(
        [60000, np.log(-np.log(0.9)) / result["weibull"].params["shape"]]
    )
    assert ax.get_xlim()[1] > 60000


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_a_report_keeps_flags_and_codes_out_of_its_body(path, tmp_path, monkeypatch):
    monkeypatch.setattr("relfit.report.render.html._picture", lambda figure: {"caption": figure.caption})
    result = relfit.load(path)
    relfit.write_report(result, tmp_path / "a.html", command="relfit show a.json --details")
    report = (tmp_path / "a.html").read_text(encoding="utf-8")
    body = body_of(report)
    assert not re.search(r"--[a-z]|in Python", body)
    assert not [each.code for each in result.warnings if "_" in each.code and each.code in body]
    assert all(without_options(each.message) in body for each in result.warnings)
    assert "relfit show a.json --details" in report.partition("<h2>To reproduce")[2]


@pytest.mark.parametrize(
    ("message", "plain"),
    [
        ("Assume the spread (--cv), or use a prior (--bayes).", "Assume the spread, or use a prior."),
        ("It is curved (p = 0.01). Add --quadratic v, or try another law.", "It is curved (p = 0.01)."),
        ("It may change; leave out a level, or add --shape-by t.", "It may change; leave out a level."),
        ("Unit a--b failed. If it ran on, add --ended-at AGE (ended_at= in Python).", "Unit a--b failed."),
        ("Lot --bad is the worst.", "Lot bad is the worst."),
    ],
)
def test_a_message_loses_its_advice_on_options_and_keeps_its_finding(message, plain):
    assert without_options(message) == plain
