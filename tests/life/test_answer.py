"""The answer where no model is named: what it spans, what it looks for, and how it is said."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from helpers import codes
from life_samples import two_modes, weak_lot
from scipy import integrate, stats

import relfit
from relfit import Estimate, LifeData
from relfit.report.pages import page_of
from relfit.report.wording import stated, stated_time


def first_paragraph(run):
    return " ".join(run.out.split("\n\n")[0].split())


def advice(run, code):
    """The options that a warning says to add."""
    message = next(each["message"] for each in run.json["warnings"] if each["code"] == code)
    return shlex.split(re.search(r"Add (--.*?)(, or | \(|\.$)", message)[1])


def test_the_answer_spans_the_two_parameter_families_near_the_best():
    result = relfit.compare(relfit.read_life("genfan"), b_life=[1], at=[5000])
    # Their AICs are 274.3, 273.1, 279.7 and 273.0, and DM's own MTTF is infinite.
    assert result.answer["basis"] == ["weibull", "lognormal", "dm"]
    assert result.answer["mttf"].ends.tolist() == result["weibull"].mttf().ends.tolist()
    for found, ask in (
        (result.answer["median"], lambda fit: fit.median()),
        (result.answer["b_life"]["1"], lambda fit: fit.b_life(1)),
        (result.answer["reliability"]["5000"], lambda fit: fit.reliability(5000)),
    ):
        ends = np.array([ask(result[name]).ends for name in result.answer["basis"]])
        assert list(found.ends) == [ends[0, 0], ends[:, 1].min(), ends[:, 2].max()]


def test_a_named_family_is_the_answer():
    result = relfit.compare(relfit.read_life("genfan"), "exponential")
    assert (result.answer["basis"], result.answer["mttf"]) == (["exponential"], result["exponential"].mttf())


def test_a_saved_answer_takes_new_questions_and_feeds_standby(cli, tmp_path):
    cli("life", "ball_bearing", "--dist", "weibull", "--dist", "lognormal", "--save", tmp_path / "life.json")
    answer = cli("show", tmp_path / "life.json", "--b-life", 1, "--json").json["answer"]
    assert answer["b_life"]["1"]["method"] == "union"
    saved = relfit.load(tmp_path / "life.json")
    alone = np.array(
        [relfit.standby(saved, dist=name)["cold"]["gamma_life"].ends for name in answer["basis"]]
    )
    relfit.save(relfit.standby(saved), tmp_path / "standby.json")
    spanned = relfit.load(tmp_path / "standby.json")["cold"]["gamma_life"]
    assert spanned.ends == pytest.approx([alone[0, 0], alone[:, 1].min(), alone[:, 2].max()])


@pytest.mark.parametrize("interval", ["wald", "profile"])
def test_each_group_gets_the_answer_of_its_own_file(interval):
    lives = (
        1000
        * np.random.default_rng(0).weibull(np.repeat([0.8, 1.5, 4, 2], 25))
        * np.repeat([1, 1, 1, 99], 25)
    )
    frame = pd.DataFrame(
        {"part": np.repeat(list("abcd"), 25), "time": np.minimum(lives, 900), "failed": lives < 900}
    )
    groups = relfit.fit_groups(relfit.read_life(frame), "part", interval=interval)
    for part, rows in frame.groupby("part"):
        alone = relfit.compare(relfit.read_life(rows), model="single", interval=interval).answer
        assert groups.answer[part]["basis"] == alone["basis"]
        for key in ("mttf", "median", "b10"):
            assert groups.answer[part][key].ends == pytest.approx(alone[key].ends, rel=1e-4)


@pytest.mark.parametrize(
    ("data", "options", "structure"),
    [
        (weak_lot(), {}, "defective"),
        (weak_lot(sound=900), {}, "mixture"),
        (two_modes(), {"mode": "mode"}, "modes"),
    ],
)
def test_the_default_finds_what_one_distribution_misses(data, options, structure):
    assert {name.split("+")[1] for name in relfit.compare(data, **options).answer["basis"]} == {structure}
    assert len(relfit.compare(data, model="single", interval="wald", **options).models) == 5


def test_the_default_keeps_one_distribution_that_is_none_of_its_families():
    for seed, units in enumerate([12, 30, 100, 5000]):
        lives = np.random.default_rng(seed).gamma(2, 500, units)
        assert (
            len(relfit.compare(LifeData(np.minimum(lives, 1500), lives < 1500), interval="wald").models) == 5
        )


def test_modes_are_not_ranked_against_pooled_fits(shared):
    result = relfit.compare(relfit.read_life(shared / "reference/device_g.csv"))
    assert result.answer["mttf"].lower < 196.0081 < result.answer["mttf"].upper
    assert {name for name, weight in result.weights.items() if np.isnan(weight)} == set(
        result.answer["basis"]
    )
    assert any("," in name for name in result.answer["basis"])
    assert "modes_ignored" in codes(relfit.compare(result.first.data, "weibull"))


@pytest.mark.parametrize(
    ("file", "opening"),
    [
        ("public/lfp1370.csv", r"Only 0\.6\d% \(90% interval 0\.49 to 0\.93\) of the units can fail"),
        ("reference/electronics.csv", r"only 0\.24% \(90% interval 0\.14 to 0\.\d+\) of the units can fail"),
        ("reference/circuit_pack_vendor1.csv", r"^These data give no MTTF: it is over .* survive to 365"),
        ("reference/armature_bars.csv", r"^The MTTF is 24\d .* competing failure modes"),
    ],
)
def test_the_first_sentence(cli, shared, file, opening):
    run = cli("life", shared / file)
    assert re.search(opening, first_paragraph(run))
    assert not re.search(r"^\w+ +[\d.]+e\+16", run.out, re.MULTILINE)


def test_following_the_advice_on_a_curved_law(cli, shared):
    command = [
        "life",
        shared / "reference/superalloy.csv",
        "--stress",
        "stress_ksi=power",
        "--use",
        "stress_ksi=100",
    ]
    assert "the stress law does not fit" in first_paragraph(cli(*command))
    followed = cli(*command, *advice(cli(*command, "--json"), "law_misfit"), "--json").json
    assert followed["answer"]["mttf"]["value"] == pytest.approx(34.69246, rel=5e-3)
    assert "law_misfit" not in str(followed["warnings"])


def test_following_the_advice_on_an_ignored_column(cli, shared):
    options = "--stress stroke=power --stress process_f=exponential --use stroke=20 --use process_f=600"
    command = ["life", shared / "reference/spring.csv", *options.split(), "--dist", "weibull", "--json"]
    added = [word.replace("VALUE", "New") for word in advice(cli(*command), "column_matters")]
    followed = cli(*command, *added).json
    assert followed["answer"]["mttf"]["value"] == pytest.approx(2887558, rel=5e-3)
    assert 1 / followed["factors"]["method"]["levels"][1]["ratio"]["value"] == pytest.approx(3.6, abs=0.05)
    assert "column_matters" not in str(followed["warnings"])


def test_following_the_advice_on_whole_months(cli, shared):
    command = ["life", shared / "hard/warranty_whole_months.csv", "--json"]
    weibull = cli(*command, *advice(cli(*command), "rounded_times")).json["models"][1]
    assert (weibull["params"]["shape"], weibull["mttf"]["value"]) == pytest.approx((1.268, 28.5), rel=2e-3)


def test_a_column_that_only_describes_the_rows_is_not_said_to_matter():
    rng = np.random.default_rng(1)
    time = np.sort(np.minimum(1000 * rng.weibull(2, 90), 1100))
    failed = time < 1100
    columns = {
        "no": np.arange(1.0, 91),
        "days": time / 24,
        "finding": np.where(failed, rng.choice(["crack", "short"], 90), "none"),
        "remark": np.where(time < 400, "early", ""),
        "bench": rng.choice(["A", "B", "C"], 90),
    }
    assert "column_matters" not in codes(
        relfit.compare(LifeData(time, failed, covariates=columns), "weibull")
    )


@pytest.mark.parametrize(
    ("ends", "text"),
    [
        ((42389, 29123, 70988), "42,000 h (90% interval 29,000 to 71,000)"),
        ((1003.26, 1001.12, 1005.49), "1,003.3 h (90% interval 1,001.1 to 1,005.5)"),
        ((0.015712, 0.0034, np.inf), "0.016 h (90% interval 0.0034 upwards)"),
    ],
)
def test_a_sentence_keeps_only_the_digits_that_its_interval_supports(ends, text):
    assert stated_time(Estimate(*ends, 0.9, "profile"), "h") == text


def test_a_decision_does_not_blame_the_answer_for_the_models_it_replaced():
    result = relfit.compare(relfit.read_life("lfp1370"))
    codes = {
        dist: [w.code for w in relfit.standby(result, dist=dist, at=100).warnings]
        for dist in (None, "weibull")
    }
    assert "poor_fit" in codes["weibull"]
    assert "poor_fit" not in codes[None]
    assert "richer_model" in codes[None]


@pytest.mark.parametrize(("sided", "bound"), [("lower", "1,190"), ("upper", "7,270")])
def test_a_lone_bound_is_rounded_to_its_safe_side(sided, bound):
    estimate = relfit.Estimate(2667.0, 1197.5, 7261.0, 0.9, "exact", sided)
    assert stated(estimate).endswith(f"{sided} bound {bound})")


def test_the_mttf_bound_allows_for_a_falling_rate_that_levels_off(tmp_path):
    life = stats.gamma(0.69, scale=1000 / 0.69)  # its mean is 1,000
    lives, end = life.ppf((np.arange(20_000) + 0.5) / 20_000), life.ppf(0.3)
    result = relfit.compare(LifeData(np.minimum(lives, end), lives < end))
    assert all(result[name].mttf().lower > 1000 for name in result.basis)
    weibull = result["weibull"].distribution.to_scipy()
    levelled = integrate.quad(weibull.sf, 0, end)[0] + weibull.sf(end) ** 2 / weibull.pdf(end)
    assert 0.95 * levelled < result.answer["mttf"].lower < levelled < 1000
    assert "stops falling" in page_of(result).answer
    relfit.save(relfit.standby(result, at=100), tmp_path / "standby.json")
    assert relfit.load(tmp_path / "standby.json").part.mttf() == result.answer["mttf"]
