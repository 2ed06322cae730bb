"""The first sentence on real files: true, narrow enough to use, and disowned only with cause."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import codes
from scipy import optimize, stats

import relfit
from relfit.report.pages import page_of

PAPER = ("counts", "--units", 26980, "--edh", 2763317240, "--failures", 12)


def opening(run):
    return " ".join(run.out.split("\n\n")[0].split())


def test_the_papers_counts_lead_with_the_cautious_mttf_then_the_fit_then_the_exponential(cli):
    text = opening(cli(*PAPER))
    assert text.startswith("The MTTF is")
    fit = f"{12e9 / 2763317240:.3g} FIT"
    places = [text.index(each) for each in ("113 years", "DN", "cv of 0.8", fit, "exponential")]
    assert places == sorted(places)


@pytest.fixture
def products(cli, shared):
    return lambda *more: cli(
        "counts", shared / "jobs/htol_products.csv", "--use-temp", 55, "--ea", 0.7, *more
    )


def test_lots_of_unlike_length_rule_families_out(products):
    found = products("--json").json
    aic = {each["name"]: each["aic"] for each in found["models"]}
    assert (aic["dn"], aic["exponential"]) == pytest.approx((152, 100), abs=0.5)
    assert set(found["answer"]["basis"]) == {"weibull", "exponential"}
    assert not {"law_misfit", "poor_fit"} & {each["code"] for each in found["warnings"]}
    assert "the lots reject Lognormal, DN and DM" in opening(products())


def test_each_figure_from_counts_is_cautious_in_its_own_direction(products):
    found = products("--at", 87600, "--sided", "lower", "--json").json
    used = [each for each in found["models"] if each["name"] in found["answer"]["basis"]]
    rate = found["answer"]["hazard"]["87600"]
    assert 1e9 * rate["value"] == pytest.approx(59, rel=0.02)  # as measured
    assert rate["sided"] == "upper"
    assert rate["upper"] == max(each["hazard"]["87600"]["upper"] for each in used)
    assert found["answer"]["mttf"]["value"] == min(each["mttf"]["value"] for each in used)


def test_the_fans_get_an_mttf_and_the_families_that_cannot_bound_it(cli):
    text = opening(cli("life", "genfan"))
    assert text.startswith("The MTTF is 26,000 h")  # 26,297 Γ(1 + 1/1.058), from Nelson's Weibull fit
    assert "Lognormal and DM, which cannot bound the MTTF" in text


def test_a_named_family_keeps_its_own_open_mean():
    assert relfit.compare(relfit.read_life("genfan"), ["weibull", "dm"]).answer["mttf"].upper == np.inf


def test_a_mixture_allows_for_a_rate_that_levels_off(shared):
    known = json.loads((shared / "jobs.json").read_text())["mixture_bound"]
    mttf = relfit.compare(relfit.read_life(shared / "jobs/mixture_bound.csv")).answer["mttf"]
    assert mttf.lower == pytest.approx(known["its_95_lower_bound"], rel=0.1)


@pytest.mark.parametrize("file", ["real/life/crack_virkler.csv", "fleets/oneshot.csv"])
def test_a_misfit_too_small_to_move_the_answer_does_not_disown_it(shared, file):
    result = relfit.compare(relfit.read_life(shared / file))
    assert not result.rejected
    assert page_of(result).answer.startswith(("The MTTF is", "Under the"))


def test_a_misfit_that_could_move_the_answer_disowns_it():
    lives = np.random.default_rng(0).weibull(6, 80) * np.repeat([100, 1000], 40)
    assert page_of(relfit.compare(relfit.LifeData(lives), model="single")).answer.startswith("No model tried")


def test_a_shape_that_varies_with_stress_is_told(cli, shared):
    run = cli("life", shared / "reference/circuit_boards.csv", "--stress", "rh=power", "--use", "rh=50")
    assert "the shape varies with the stress" in opening(run)
    assert "[shape_differs]" in run.err


def test_a_prior_on_the_spread_binds_every_model_of_an_average(shared):
    cage = relfit.read_life(shared / "reference/bearing_cage.csv")
    result = relfit.compare(cage, method="bayes", priors={"cv": (0.363, 0.679)})
    assert not result.weights["exponential"] > 0
    assert result.average["b10"].value == pytest.approx(4000, rel=0.1)
    assert [each.code for each in result.warnings].count("prior_sensitive") <= len(result.basis)


def test_a_small_real_test_is_given_no_richer_model_on_slight_evidence(shared):
    lives = pd.read_csv(shared / "real/life/kevlar_strand_90.csv").time.to_numpy(float)
    rng, end = np.random.default_rng(0), np.quantile(lives, 0.4)
    for _ in range(6):
        drawn = rng.choice(lives, 30)
        result = relfit.compare(relfit.LifeData(np.minimum(drawn, end), drawn <= end))
        assert result[result.leader].model.structure == "single"


def test_a_small_accelerated_test_run_to_failure_keeps_one_distribution(shared):
    known = json.loads((shared / "jobs.json").read_text())["glued_unit"]
    data = relfit.read_life(shared / "jobs/glued_unit.csv")
    result = relfit.compare(data, stress={"TempC": "arrhenius"}, use={"TempC": 60})
    assert result[result.leader].model.structure == "single"
    assert result.answer["mttf"].lower < known["lognormal_mttf"] < result.answer["mttf"].upper


def test_a_family_sets_the_upper_bound_only_if_it_can_bound_the_mean():
    """The lognormal's profile interval, by scipy, decides whether it may."""
    fans = relfit.read_life("genfan")
    logs, failed = np.log(fans.lower), fans.lower == fans.upper

    def deviance(log_mean):
        def misfit(sigma):
            law = stats.norm(log_mean - sigma**2 / 2, sigma)
            return -2 * fans.count @ np.where(failed, law.logpdf(logs), law.logsf(logs))

        return optimize.minimize_scalar(misfit, bounds=(0.3, 5)).fun

    best = optimize.minimize_scalar(deviance, bounds=(9, 15))
    ends = [
        optimize.brentq(lambda x: deviance(x) - best.fun - stats.chi2.ppf(0.9, 1), *bracket)
        for bracket in ((9, best.x), (best.x, 18))
    ]
    assert np.exp(ends[1] - ends[0]) > 10
    assert "lognormal" in relfit.compare(fans).record.open_mean


def test_what_comes_with_right_answers_too_is_a_note(cli, tmp_path):
    run = cli("life", "genfan", "--report", tmp_path / "fans.html")
    assert "note [extrapolation]" in run.err
    assert run.err.index("warning [unbounded]") < run.err.index("note [")
    report = (tmp_path / "fans.html").read_text(encoding="utf-8")
    assert "longest time observed" in report.partition("What the answer rests on")[2]
    levels = {each["code"]: each["level"] for each in cli("life", "genfan", "--json").json["warnings"]}
    assert (levels["extrapolation"], levels["unbounded"]) == ("note", "warning")
    assert "extrapolation" in codes(relfit.compare(relfit.read_life("genfan")))
