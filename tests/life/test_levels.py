"""The levels of a factor: their shapes, the ratios of their lives, and where their curves cross."""

import json
import textwrap

import numpy as np
import pytest
from helpers import SHAPED, codes
from scipy import optimize, stats

import relfit
from relfit import LifeData
from relfit.report.pages import page_of

pytestmark = pytest.mark.filterwarnings("ignore::relfit.RelfitWarning")
FACTOR = {"design": "factor"}


def designs(*lives, units=30, end=np.inf, seed=1):
    """Weibull designs A, B, … of the given shapes and scales."""
    rng = np.random.default_rng(seed)
    time = np.concatenate([scale * rng.weibull(shape, units) for shape, scale in lives])
    names = np.repeat([chr(65 + at) for at in range(len(lives))], units)
    return LifeData(np.minimum(time, end), time <= end, covariates={"design": names}, time_unit="h")


UNLIKE, ALIKE = designs((1, 2500), (4.5, 2200), end=3500), designs((2, 1000), (2, 1800), end=2000, seed=3)


def alone(data, name):
    own = data.covariates["design"] == name
    return data.lower[own], data.failed[own]


def by_scipy(data, name):
    time, failed = alone(data, name)
    return stats.weibull_min(
        *stats.weibull_min.fit(stats.CensoredData.right_censored(time, ~failed), 2, floc=0)
    )


def loglik(time, failed, shape, scale):
    life = stats.weibull_min(shape, scale=scale)
    return np.where(failed, life.logpdf(time), life.logsf(time)).sum()


def highest(function, start):
    return -optimize.minimize(lambda x: -function(*np.exp(x)), np.log(start), method="Powell").fun


def second(result):
    return result.factor_effects["design"]["levels"][1]


def opening(result):
    text = page_of(result).answer
    assert len(textwrap.wrap(text, 80)) <= 4
    return text


@pytest.fixture(scope="module")
def unlike():
    return relfit.compare(UNLIKE, "weibull", stress=FACTOR)


def test_the_two_designs_of_the_shared_job(cli, shared):
    run = cli("life", shared / "jobs/two_designs.csv", "--stress", "Design=factor")
    text = " ".join(run.out.split())
    assert text.startswith(f"Against Design A, B has {1315 / 287:.1f} times the B10 life (90% interval")
    assert "times the MTTF" in text
    assert "B is better before that, and A after" in text
    assert (run.status, run.err) == (0, "")


def test_each_life_has_its_own_ratio_and_the_curves_cross_where_scipys_do(unlike):
    a, b, found = by_scipy(UNLIKE, "A"), by_scipy(UNLIKE, "B"), second(unlike)
    expected = {
        "mttf": b.mean() / a.mean(),
        "b10": b.ppf(0.1) / a.ppf(0.1),
        "median": b.median() / a.median(),
    }
    assert {life: each.value for life, each in found["ratios"].items()} == pytest.approx(expected, rel=1e-3)
    assert (unlike.factor_effects["design"]["life"], found["ratio"]) == ("mttf", found["ratios"]["mttf"])
    time = optimize.brentq(lambda t: a.logsf(t) - b.logsf(t), 100, 5000)
    place = {"time": pytest.approx(time, rel=2e-3), "failed": pytest.approx(a.cdf(time), rel=2e-3)}
    assert found["crossing"] == place | {"better_before": "B", "better_after": "A", "clear": True}


@pytest.mark.parametrize(
    ("asked", "name", "figure"),
    [
        ({"b_life": 1}, "B1 life", lambda life: life.ppf(0.01)),
        ({"gamma": 95}, "life that 95% survive", lambda life: life.isf(0.95)),
        ({"at": 1000}, "reliability at 1,000 h", lambda life: life.sf(1000)),
    ],
)
def test_the_life_that_was_asked_for_leads(unlike, asked, name, figure):
    result = unlike.asked(**asked)
    expected = figure(by_scipy(UNLIKE, "B")) / figure(by_scipy(UNLIKE, "A"))
    assert second(result)["ratio"].value == pytest.approx(expected, rel=1e-3)
    assert f"times the {name} (90% interval" in opening(result).partition(". ")[0]


def test_the_interval_of_a_ratio_is_near_that_of_its_profile_likelihood():
    ratio = second(relfit.compare(UNLIKE, "weibull", stress=FACTOR, b_life=10, interval="profile"))["ratio"]

    def profile(ratio):
        def both(b10, *shapes):
            pairs = zip("AB", (b10, b10 * ratio), shapes, strict=True)
            return sum(loglik(*alone(UNLIKE, n), s, t / (-np.log(0.9)) ** (1 / s)) for n, t, s in pairs)

        return highest(both, [300, 1, 4])

    top = profile(ratio.value)
    confidence = stats.chi2(1).cdf([2 * (top - profile(end)) for end in ratio.ends[1:]])
    assert confidence == pytest.approx([0.9, 0.9], abs=0.01)


def test_one_bound_on_a_ratio_is_an_end_of_the_wider_interval(unlike):
    both = second(unlike.asked(confidence=0.8))["ratios"]["b10"]
    lower, upper = (second(unlike.asked(sided=side))["ratios"]["b10"] for side in ("lower", "upper"))
    assert [*lower.ends[1:], *upper.ends[1:]] == pytest.approx([both.lower, np.inf, 0, both.upper])


@pytest.mark.parametrize("dist", SHAPED)
def test_a_level_with_its_own_shape_is_as_if_fitted_alone(dist):
    """Under DN and DM, design A has no finite MTTF."""
    data = designs((0.6, 9000), (4, 1400), units=60, end=1200)
    together, apart = (
        relfit.compare(data, dist, stress=FACTOR),
        [LifeData(*alone(data, name)) for name in "AB"],
    )
    own = [relfit.fit(each, dist) for each in apart]
    assert together[dist].loglik == pytest.approx(sum(fit.loglik for fit in own), abs=1e-3)
    assert together.at(design="B").answer["b10"].ends == pytest.approx(own[1].b_life(10).ends)
    assert together.answer["mttf"].ends == pytest.approx(own[0].mttf().ends)
    assert together.factor_effects["design"]["life"] == "median"
    assert together.factor_effects["design"]["levels"][0]["crossing"] is None


def test_one_shape_gives_the_ratio_of_every_life_as_lifelines_does():
    import pandas as pd
    from lifelines import WeibullAFTFitter

    frame = pd.DataFrame({"t": ALIKE.lower, "failed": ALIKE.failed, "b": ALIKE.covariates["design"] == "B"})
    row = WeibullAFTFitter(alpha=0.1).fit(frame, "t", "failed").summary.loc["lambda_", "b"]
    result = relfit.compare(ALIKE, "weibull", stress=FACTOR, interval="wald", b_life=10)
    expected = row[["exp(coef)", "exp(coef) lower 90%", "exp(coef) upper 90%"]].to_numpy()
    assert second(result)["ratio"].ends == pytest.approx(expected, rel=1e-3)
    freed = by_scipy(ALIKE, "B").ppf(0.1) / by_scipy(ALIKE, "A").ppf(0.1)
    assert second(result)["with_own_shapes"]["b10"].value == pytest.approx(freed, rel=1e-3)
    assert "so every life has the same ratio. If they do not, this ratio is" in opening(result)
    assert second(result)["crossing"] is None


@pytest.mark.parametrize("method", ["mle", "bayes"])
def test_reliabilities_under_one_shape_have_a_ratio_of_their_own(method):
    result = relfit.compare(ALIKE, "weibull", stress=FACTOR, at=500, method=method)
    a, b = (each["reliability"]["500"].value for each in result.factor_effects["design"]["levels"])
    ratio = second(result)["ratio"]
    assert 1 < ratio.lower < ratio.value == pytest.approx(b / a, rel=0.01)


def test_a_posterior_with_vague_priors_agrees(unlike):
    found = second(relfit.compare(UNLIKE, "weibull", stress=FACTOR, method="bayes"))
    assert found["ratios"]["b10"].ends == pytest.approx(second(unlike)["ratios"]["b10"].ends, rel=0.2)
    assert found["crossing"]["clear"]


def test_a_factor_beside_a_law_gets_its_shapes_and_the_law_is_still_tested():
    import pandas as pd
    from lifelines import WeibullAFTFitter

    base, volts = designs((1.2, 1000), (4, 1200), units=45), np.tile([1.0, 2, 4], 30)
    options = {"stress": FACTOR | {"volts": "power"}, "use": {"volts": 1}, "b_life": 10}
    data, bent = (
        LifeData(
            base.lower / volts**2 * np.where(volts == 2, bend, 1),
            covariates={**base.covariates, "volts": volts},
        )
        for bend in (1, 2)
    )
    frame = pd.DataFrame({"t": data.lower, "b": 1.0 * (data.covariates["design"] == "B"), "x": np.log(volts)})
    peer = WeibullAFTFitter().fit(frame, "t", ancillary="b")
    in_use = pd.DataFrame({"b": [0.0, 1], "x": 0.0})
    a, b = peer.predict_percentile(in_use, ancillary=in_use, p=0.9)
    result = relfit.compare(data, "weibull", **options)
    assert second(result)["ratio"].value == pytest.approx(b / a, rel=1e-3)
    assert not codes(result) & {"law_misfit", "shape_differs"}
    assert "law_misfit" in codes(relfit.compare(bent, "weibull", **options))


@pytest.mark.parametrize("named", [{"shape_by": "none"}, {"shape": 2}])
def test_one_shape_is_kept_on_request(named):
    result = relfit.compare(UNLIKE, "weibull", stress=FACTOR, **named)
    assert result.factor_effects["design"]["one_ratio"]
    assert ("shape_differs" in codes(result)) == ("shape_by" in named)


def test_a_level_with_no_failures_has_a_bound_and_hides_no_difference_in_shape():
    result = relfit.compare(designs((1, 2500), (4.5, 2200), (3, 1e5), end=3500), "weibull", stress=FACTOR)
    assert "C has over" in opening(result)
    assert "the shape varies with design" in opening(result)


def test_many_small_levels_that_are_alike_seldom_seem_to_differ_in_shape():
    """With no correction, chi-square rejects about one such test in six."""
    fits = (
        relfit.fit(designs(*[(2, 1)] * 15, units=5, seed=seed), "weibull", stress=FACTOR)
        for seed in range(30)
    )
    assert sum("shape_differs" in codes(fit) for fit in fits) <= 3


def test_the_log_rank_test_takes_ties_weights_and_several_levels():
    from lifelines.statistics import multivariate_logrank_test

    data = designs((2, 10), (2, 12), (2, 15), end=14)
    time, count = np.ceil(data.lower), np.tile([1, 3], 45)
    tied = LifeData(time, data.failed, count, covariates=data.covariates)
    peer = multivariate_logrank_test(time, data.covariates["design"], data.failed, weights=count)
    found = relfit.compare(tied, "exponential", stress=FACTOR).factor_effects["design"]["log_rank"]
    assert (found.statistic, found.p_value) == pytest.approx((peer.test_statistic, peer.p_value))


def test_each_level_gets_its_verdict_unless_one_is_named(unlike):
    result = unlike.asked(require={"b10": 900})
    levels = result.factor_effects["design"]["levels"]
    bounds = [
        relfit.fit(LifeData(*alone(UNLIKE, name)), "weibull").b_life(10, sided="lower") for name in "AB"
    ]
    assert [each["requirement"]["bound"] for each in levels] == pytest.approx([each.lower for each in bounds])
    assert "is met for 'B'; not met for 'A'" in opening(result)
    assert opening(result.at(design="A")).startswith(
        "The required B10 life of 900 h at design = A is not met"
    )


def test_a_requirement_that_is_met_only_under_one_shape_says_so():
    pooled = relfit.compare(ALIKE, "weibull", stress=FACTOR)
    own = {
        name: relfit.fit(LifeData(*alone(ALIKE, name)), "weibull").b_life(1, sided="lower") for name in "AB"
    }
    shared = {name: pooled.at(design=name).answer_fit.b_life(1, sided="lower") for name in "AB"}
    name = max("AB", key=lambda name: shared[name].lower / own[name].lower)
    between, below = (own[name].lower + shared[name].lower) / 2, min(own["A"].lower, own["B"].lower) / 2
    assert f"For '{name}', meeting it rests on one shape" in opening(pooled.asked(require={"b1": between}))
    assert "rests on one shape" not in pooled.asked(require={"b1": below}).summary()


def test_a_saved_comparison_reopens_alike_and_takes_new_questions(unlike, tmp_path):
    saved = unlike.asked(require={"b10": 900})
    relfit.save(saved, tmp_path / "saved.json")
    copy = relfit.load(tmp_path / "saved.json")
    assert copy.summary(details=True) == saved.summary(details=True)
    anew = {"require": {"median": 1500}}
    assert copy.asked(**anew).summary() == saved.asked(**anew).summary()


def test_the_ratio_in_a_released_file_stays_that_of_the_medians(unlike, tmp_path):
    relfit.save(unlike, path := tmp_path / "saved.json")
    file = json.loads(path.read_text())
    effect = file["factors"]["design"]
    del effect["life"]
    for level in effect["levels"]:
        level["ratio"] = level.pop("ratios")["median"]
    effect["levels"][1]["ratio"]["lower"] = 0.123
    path.write_text(json.dumps(file))
    copy = relfit.load(path)
    assert copy.factor_effects["design"]["life"] == "median"
    assert second(copy)["ratio"].lower == second(copy)["ratios"]["median"].lower == 0.123
    assert second(copy)["ratios"]["mttf"] == second(unlike)["ratios"]["mttf"]


def test_the_plot_has_each_levels_curve(unlike):
    from matplotlib.figure import Figure

    lines = {line.get_label(): line for line in unlike.plot(Figure().subplots()).lines}
    for name in "AB":
        time, failed = lines[name].get_data()
        assert failed == pytest.approx(100 * by_scipy(UNLIKE, name).cdf(time), abs=0.05)
    with pytest.raises(relfit.RelfitError, match="needs a factor"):
        relfit.plots.level_curves(relfit.fit(LifeData([1, 2, 4]), "weibull"))
