"""Lives from lots that share a random factor."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import integrate, special, stats

import relfit
from relfit.distributions.new_lot import NewLotLife
from relfit.inference.bayes import nuts
from relfit.inference.significance import Clusters, ratio_test

pytestmark = pytest.mark.filterwarnings("ignore::relfit.RelfitWarning")


def lives(lots=5, size=8, spread=0.6, seed=1):
    """Lognormal, of sigma 0.4; and each unit's lot."""
    rng, lot = np.random.default_rng(seed), np.repeat(np.arange(lots), size)
    effects = spread * special.ndtri((np.arange(lots) + 0.5) / lots)
    return 1000 * np.exp(effects[lot] + 0.4 * rng.normal(size=len(lot))), lot


def in_lots(time, lot, failed=True, **covariates):
    return relfit.LifeData(time, failed, covariates={"lot": lot, **covariates})


def codes(result):
    return {each.code for each in result.warnings}


def sums_of_squares(time, lots):
    """The mean of ln(time), and the squares between and within equal lots."""
    logs = np.log(time).reshape(lots, -1)
    between = logs.shape[1] * ((logs.mean(axis=1) - logs.mean()) ** 2).sum()
    return logs.mean(), between, ((logs - logs.mean()) ** 2).sum() - between


@pytest.mark.parametrize("name", ["fleets/lots.csv", "real/fleets/battery_batches.csv"])
@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_the_independent_fits_hold(shared, name, family):
    expected = json.loads((shared / "fleets.json").read_text())[name][family]
    fit = relfit.fit(relfit.read_life(shared / name), family, model="lots")
    assert fit.loglik == pytest.approx(expected.pop("loglik"), abs=0.01)
    found = {"shape": fit.params[fit.family.shape_name], "lot_sd": fit.params["lot_sd"]}
    found |= {"mttf": fit.mttf().value, "b10": fit.b_life(10).value}
    assert found == pytest.approx(expected, rel=2e-3)


def test_the_default_answers_for_a_new_lot_and_names_the_worst(shared, cli, tmp_path):
    run = cli("life", shared / "fleets/lots.csv", "--json")
    found, answer = run.json, run.json["answer"]
    assert answer["basis"][0] == "weibull+lots"
    assert answer["mttf"]["value"] == pytest.approx(1887.248, rel=2e-3)
    assert "lots_differ" in {each["code"] for each in found["warnings"]}
    table = pd.read_csv(shared / "fleets/lots.csv")
    assert answer["lots"]["worst"] == table.groupby("Lot").Hours.median().idxmin()
    assert set(answer["lots"]["each"]) == set(table.Lot)

    (tmp_path / "saved.json").write_text(run.out)
    assert relfit.load(tmp_path / "saved.json").answer["lots"]["worst"] == answer["lots"]["worst"]
    shown = " ".join(cli("show", tmp_path / "saved.json").out.split())
    assert "MTTF of a unit from a new lot is 1,900 h" in shown
    assert f"The worst lot is {answer['lots']['worst']}" in shown


def test_batches_that_differ_are_no_mixture(shared):
    result = relfit.compare(relfit.read_life(shared / "real/fleets/battery_batches.csv"))
    assert (result.leader, result.answer["lots"]["worst"], result.rejected) == ("lognormal+lots", "B2", False)


@pytest.mark.parametrize(("lots", "size"), [(3, 10), (6, 8), (4, 2000)])
def test_equal_lognormal_lots_give_the_analysis_of_variance(lots, size):
    time, lot = lives(lots, size)
    mean, between, within = sums_of_squares(time, lots)
    fit, variance = relfit.fit(in_lots(time, lot), "lognormal", model="lots"), within / (lots * (size - 1))
    expected = {"mu": mean, "sigma": variance**0.5, "lot_sd": ((between / lots - variance) / size) ** 0.5}
    assert fit.params == pytest.approx(expected, rel=1e-3)
    deviance = lots * (
        (size - 1) * np.log(variance) + np.log(between / lots) + size * np.log(2 * np.pi * np.e)
    )
    assert fit.loglik == pytest.approx(-deviance / 2 - np.log(time).sum(), abs=1e-3)
    half = stats.t(lots - 1).ppf(0.95) * np.sqrt(between / (lots - 1) / len(time))
    for interval in ("profile", "wald"):
        assert np.log(fit.median(interval=interval).ends) == pytest.approx(
            mean + half * np.array([0, -1, 1]), abs=3e-3
        )


def test_each_lot_has_the_best_linear_unbiased_prediction():
    time, lot = lives()
    (mean, between, within), own = sums_of_squares(time, 5), np.log(time).reshape(5, 8).mean(axis=1)
    predicted = mean + (1 - within / 35 / (between / 5)) * (own - mean)
    each = relfit.compare(in_lots(time, lot), "lognormal").answer["lots"]["each"]
    assert [each[str(at)]["median"].value for at in range(5)] == pytest.approx(np.exp(predicted), rel=1e-3)
    widths = [np.log(own["median"].upper / own["median"].lower) for own in each.values()]
    assert widths == pytest.approx([2 * 1.645 * np.sqrt(within / 35 / 8)] * 5, rel=0.1)


def test_the_tests_for_few_groups_are_chi_square_and_fishers():
    clusters, chi_square, fisher = Clusters(5, 4), 11.0, 6.0
    ratio = chi_square - 5 - 5 * np.log(chi_square / 5)
    assert clusters.test_of_spread(ratio).p_value == pytest.approx(stats.chi2(4).sf(chi_square))
    test = ratio_test(2.5 * np.log1p(2 * fisher / 4), 0, 2)
    assert clusters.allowed_for(test).p_value == pytest.approx(stats.f(2, 4).sf(fisher))


@pytest.mark.parametrize(
    "family", ["exponential", "weibull", "lognormal", "dn", "dm", "gamma", "loglogistic"]
)
def test_the_likelihood_is_the_integral_under_stress_and_any_censoring(family):
    time, lot = lives(5, 12)
    row, volts = np.arange(60), np.tile([1.0, 2.0], 30)
    time = time / volts
    lower = np.where(row % 5 == 0, 0.8 * time, np.where(row % 7 == 0, 0, time))
    upper = np.where(row % 5 == 0, 1.3 * time, time)
    survived = (lot == 4) | (time > 1200)  # one lot has no failure
    lower, upper = np.where(survived, np.minimum(time, 600), lower), np.where(survived, np.inf, upper)
    entry, count = np.where(row % 4 == 1, lower / 2, 0), 1 + row % 3
    data = relfit.LifeData.from_intervals(
        lower, upper, count, entry=entry, covariates={"lot": lot, "volts": volts}
    )
    fit = relfit.fit(data, family, model="lots", stress={"volts": "power"}, use={"volts": 1})
    within, scores = fit.life.within.to_scipy(), np.linspace(-7, 7, 1401)[:, None]
    pace = np.exp(-fit.params["lot_sd"] * scores) * volts ** -fit.slope("volts", interval="wald").value
    between = np.where(survived, within.sf(lower * pace), within.sf(lower * pace) - within.sf(upper * pace))
    with np.errstate(invalid="ignore", divide="ignore"):
        chance = np.where(lower == upper, within.pdf(lower * pace) * pace, between) / within.sf(entry * pace)
    of_lots = (np.nan_to_num(chance) ** count).reshape(-1, 5, 12).prod(axis=2) * stats.norm.pdf(scores)
    assert fit.loglik == pytest.approx(np.log(of_lots.sum(axis=0) * 0.01).sum(), abs=0.01)


def test_steps_that_never_change_are_a_steady_stress():
    time, lot = lives()
    volts = np.tile([1.0, 2.0], 20)
    steps = pd.DataFrame({"profile": ["a", "a", "b", "b"], "start": [0, 500] * 2, "end": [500, 1e6] * 2})
    options = {"model": "lots", "stress": {"volts": "power"}, "use": {"volts": 1}}
    steady = relfit.fit(in_lots(time / volts, lot, volts=volts), "weibull", **options)
    data = in_lots(time / volts, lot, profile=np.tile(["a", "b"], 20))
    stepped = relfit.fit(data, "weibull", steps=steps.assign(volts=[1, 1, 2, 2]), **options)
    assert stepped.params == pytest.approx(steady.params, rel=2e-3)
    assert stepped.goodness_of_fit().statistic == pytest.approx(steady.goodness_of_fit().statistic, rel=0.02)


@pytest.mark.parametrize("spread", [0.0, 0.2, 0.49, 0.51, 3.0])
def test_the_life_of_a_new_lot_is_the_average_over_lots(spread):
    life, within = NewLotLife(relfit.Weibull(scale=100, shape=3), spread), stats.weibull_min(3, scale=100)

    def averaged(function):
        return integrate.quad(lambda z: function(np.exp(spread * z)) * stats.norm.pdf(z), -9, 9, epsabs=0)[0]

    for share in (1e-4, 0.1, 0.5, 0.99):
        t = life.quantile(share)
        assert averaged(lambda factor, t=t: within.cdf(t / factor)) == pytest.approx(share, rel=1e-3)
        assert averaged(lambda factor, t=t: within.pdf(t / factor) / factor) == pytest.approx(
            life.pdf(t), rel=1e-3
        )
    assert life.mean() == pytest.approx(averaged(lambda factor: factor * within.mean()))
    assert (life.sf(0), life.pdf(0)) == (1, 0)


def test_alike_lots_are_pooled_and_cost_nothing():
    time, _ = lives(spread=0)
    data = in_lots(np.sort(time), np.tile([0, 1, 2, 3, 3, 2, 1, 0], 5))
    result = relfit.compare(data, "lognormal")
    assert result.answer == relfit.compare(relfit.LifeData(np.sort(time)), "lognormal").answer
    assert not codes(result) & {"lots_differ", "lots_may_differ"}
    assert relfit.fit(data, "lognormal", model="lots").params["lot_sd"] == 0


def test_a_hint_of_a_difference_is_allowed_for_with_no_warning():
    scatter = 0.4 * special.ndtri((np.arange(20) + 0.5) / 20)
    time = np.exp(np.add.outer([-0.12, 0, 0, 0, 0.24], scatter).ravel())  # F = 2.2, so p is near 0.07
    result = relfit.compare(in_lots(time, np.repeat(np.arange(5), 20)), "lognormal")
    assert result.leader == "lognormal+lots"
    assert {each.code: each.level for each in result.warnings if "lots" in each.code} == {
        "lots_may_differ": "note"
    }


def test_a_pooled_model_says_that_lots_matter():
    result = relfit.compare(in_lots(*lives(12, 8)), "weibull", model="single")
    assert any(each.code == "column_matters" and "--model lots" in each.message for each in result.warnings)


@pytest.mark.parametrize(
    ("lot", "options", "cause"),
    [
        (np.zeros(40), {}, "only one lot"),
        (np.arange(40), {}, "of its own, so they are independent"),
        (np.repeat([1, 2], 20), {"stress": {"lot": "factor"}}, "is a stress"),
        (np.repeat([1, 2], 20), {"stress": {"volts": "power"}, "use": {"volts": 1}}, "the law explains"),
    ],
)
def test_where_lots_cannot_be_told_the_default_pools_and_the_model_says_why(lot, options, cause):
    data = in_lots(lives()[0], lot, volts=np.repeat([1.0, 2.0], 20))
    result = relfit.compare(data, "lognormal", **options)
    assert list(result) == ["lognormal"]
    assert ("lots_confounded" in codes(result)) == ("law" in cause)
    with pytest.raises(relfit.RelfitError, match=cause):
        relfit.fit(data, "lognormal", model="lots", **options)


def test_a_slope_between_lots_is_a_regression_on_their_means():
    time, lot = lives(6, 8)
    volts = np.array([1.0, 2, 3, 3, 1, 2])
    data = in_lots(time, lot, volts=volts[lot])
    fit = relfit.fit(data, "lognormal", model="lots", stress={"volts": "power"}, use={"volts": 1})
    line = stats.linregress(np.log(volts), np.log(time).reshape(6, 8).mean(axis=1))
    expected = line.slope + line.stderr * stats.t(4).ppf(0.95) * np.array([0, -1, 1])
    assert fit.slope("volts").ends == pytest.approx(expected, abs=0.01)


def test_a_wrong_law_still_shows_within_lots():
    time, lot = lives(4, 30)
    volts = np.tile([1.0, 2, 4], 40)
    data = in_lots(time * np.where(volts == 2, 2.5, 1) / volts, lot, volts=volts)
    result = relfit.compare(data, "lognormal", stress={"volts": "power"}, use={"volts": 1})
    assert {"lots_differ", "law_misfit"} <= codes(result)


def test_failures_in_one_lot_alone_are_not_pooled():
    time, lot = lives(4, 10, spread=0)
    result = relfit.compare(in_lots(np.where(lot == 2, time, 3000), lot, lot == 2), "weibull")
    assert "lots_differ" in codes(result)
    assert result.answer["lots"]["worst"] == "2"


def test_very_many_lots():
    time, lot = lives(300, 3)
    result = relfit.compare(in_lots(time, lot), "lognormal")
    _, between, within = sums_of_squares(time, 300)
    assert result.answer["lot_sd"].value == pytest.approx(
        np.sqrt((between / 300 - within / 600) / 3), rel=1e-3
    )
    assert (len(result.answer["lots"]["each"]), result.answer["mttf"].method) == (300, "wald")
    assert not result.rejected
    assert len(relfit.plots.lots(result, Figure().subplots()).get_yticks()) == 21


def test_decisions_and_groups_take_the_life_of_a_new_lot():
    time, lot = lives()
    fit = relfit.fit(in_lots(time, lot), "lognormal", model="lots")
    new = stats.lognorm(np.hypot(fit.params["sigma"], fit.params["lot_sd"]), scale=np.exp(fit.params["mu"]))
    failures = relfit.forecast(fit, ahead=500, period=500, ages={0: 100}).answer["failures"]
    assert failures.value == pytest.approx(100 * new.cdf(500), rel=1e-3)
    assert relfit.standby(fit)["cold"]["mttf"].value == pytest.approx(2 * new.mean(), rel=0.01)
    both = in_lots(np.append(time, 3 * time), np.tile(lot, 2), part=np.repeat(["a", "b"], 40))
    groups = relfit.fit_groups(both, "part", "lognormal", interval="profile").answer
    assert groups["b"]["mttf"].ends == pytest.approx(3 * fit.mttf().ends, rel=5e-3)
    assert groups["a"]["lots"]["worst"] == "0"
    assert relfit.fit_groups(both, "lot", "lognormal").answer[0]["basis"] == ["lognormal"]


@pytest.mark.parametrize(("sampler", "used"), [("auto", "importance"), ("nuts", "nuts")])
def test_the_posterior_is_that_of_the_normal_hierarchy(sampler, used, monkeypatch, tmp_path):
    monkeypatch.setattr(nuts, "DRAWS", 400)
    monkeypatch.setattr(nuts, "TUNE", 150)
    time, lot = lives(4, 8)
    fit = relfit.fit(
        in_lots(time, lot), "lognormal", model="lots", method="bayes", shape=0.4, sampler=sampler
    )
    # With sigma known, and a prior on the life that is all but flat, lot_sd has a posterior in closed form.
    spreads, between = np.geomspace(0.01, 10, 2000), sums_of_squares(time, 4)[1]
    prior = stats.norm(np.log(0.03 * 1.5) / 2, np.log(1.5 / 0.03) / 3.29).pdf(np.log(spreads))
    variance = 0.16 + 8 * spreads**2
    share = np.cumsum(prior * variance**-1.5 * np.exp(-between / variance / 2))
    expected = np.interp([0.5, 0.05, 0.95], share / share[-1], spreads)
    assert fit.parameter("lot_sd").ends == pytest.approx(expected, rel=0.15)
    assert fit.median().value == pytest.approx(np.exp(np.log(time).mean()), rel=0.06)
    assert fit.diagnostics.sampler == used
    relfit.save(fit, tmp_path / "fit.json")
    assert relfit.load(tmp_path / "fit.json").b_life(1).ends == pytest.approx(fit.b_life(1).ends)


@pytest.mark.parametrize(
    ("columns", "given", "column", "names"),
    [
        ({"Batch no": ["007", "7.0", "008", "008"]}, {}, "Batch no", ["007", "008", "7.0"]),
        ({"Wafer": list("1212"), "Lot ID": list("aabb")}, {}, "Lot ID", ["a", "b"]),
        ({"Wafer": list("1212"), "Lot": list("aaaa")}, {}, "Wafer", ["1", "2"]),
        ({"Heat": list("xxyy"), "Lot": list("abab")}, {"lot": "heat"}, "Heat", ["x", "y"]),
        ({"Lot": list("aabb")}, {"lot": None}, None, []),
        ({"Charge (Ah)": list("1122")}, {}, None, []),
        ({"Lot": ["a", "", "", "b"]}, {}, None, []),
    ],
)
def test_the_reader_finds_the_lots(tmp_path, columns, given, column, names):
    pd.DataFrame({"Hours": [150, 420, 310, 770], **columns}).to_csv(tmp_path / "a.csv", index=False)
    data = relfit.read_life(tmp_path / "a.csv", columns=given)
    assert (data.lot_column, relfit.fit(data, "weibull").evidence.lots[0]) == (column, names)


def test_a_blank_lot_is_doubted(tmp_path):
    (tmp_path / "a.csv").write_text("Hours,Lot\n150,a\n420,a\n310,\n770,b\n640,b\n515,b\n")
    (doubt,) = relfit.read_life(tmp_path / "a.csv").warnings
    assert "Row 4, column 'Lot': the lot is blank" in doubt.message
