"""The figures of Borovikov and Shneiderov, and the real data sets."""

import runpy

import numpy as np
import pytest
from degradation_samples import ARRHENIUS, codes
from places import ROOT
from scipy import stats

import relfit

PAPER = runpy.run_path(str(ROOT / "reports" / "degradation_paper.py"))
GENERATOR = runpy.run_path(str(ROOT / "datasets" / "synthetic_kt872a.py"))
LAWS, TIMES, LOT = GENERATOR["LAWS"], GENERATOR["TIMES"], {"m0": 531.49, "s0": 190.10}


@pytest.mark.parametrize("upper", PAPER["TABLE_II"])
def test_tables_ii_and_iii(upper):
    predicted, observed = PAPER["TABLE_II"][upper]
    assert LAWS.reliability(TIMES[1:], upper=upper, **LOT) == pytest.approx(predicted, abs=0.001)
    assert relfit.delta_av(predicted, observed) == pytest.approx(PAPER["TABLE_III"][upper], abs=0.01)


@pytest.mark.parametrize("section", ["normal", "lognormal", "weibull"])
def test_sections_have_the_moments_of_the_laws(section):
    mean, sd = LAWS.moments(8320, **LOT)
    spread, unit = np.sqrt(np.log1p((sd / mean) ** 2)), stats.weibull_min(1.7)
    expected = {
        "normal": stats.norm(mean, sd),
        "lognormal": stats.lognorm(spread, scale=mean * np.exp(-(spread**2) / 2)),
        "weibull": stats.weibull_min(1.7, mean - sd * unit.mean() / unit.std(), sd / unit.std()),
    }[section]
    shape = {"shape": 1.7} if section == "weibull" else {}
    found = LAWS.reliability(8320, lower=400, upper=900, section=section, **shape, **LOT)
    assert found == pytest.approx(expected.cdf(900) - expected.cdf(400), rel=1e-9)


def test_the_laws_do_not_hold_everywhere():
    assert LAWS.moments(0, **LOT) == (531.49, 190.10)
    with pytest.raises(relfit.RelfitError, match="deviation of -"):
        LAWS.reliability(100, m0=531, s0=20, upper=900)
    with pytest.raises(relfit.RelfitError, match="no value"):
        LAWS.reliability(100, m0=531, s0=0, upper=900)
    with pytest.raises(relfit.RelfitError, match="must be a list from"):
        relfit.MomentLaws({"sqrt": 1}, {"t": 1})


def test_delta_av_leaves_out_a_time_with_no_survivor():
    with pytest.warns(relfit.RelfitWarning, match="zero_observed"):
        assert relfit.delta_av([0.55, 0.1], [0.5, 0]) == pytest.approx(10)
    with pytest.raises(relfit.RelfitError, match="not a probability"):
        relfit.delta_av([55], [50])


def test_published_laws_have_a_median_and_no_mean():
    data = relfit.read_degradation("synthetic_kt872a_control")
    start = data.value[data.time == 0]
    fit = relfit.fit_degradation(
        data.select(data.time == 0), "moments", upper=900, mean_terms=LAWS.mean, sd_terms=LAWS.sd
    )
    median = ((900 - 0.6417 * start.mean() - 1.2745 * start.std(ddof=1)) / 1.8088) ** 2
    assert (fit.status, fit.mttf().value) == ("unbounded", np.inf)
    assert fit.median().value == pytest.approx(median, rel=1e-4)
    assert fit.reliability(1e14).value == pytest.approx(0.198, abs=0.001)
    assert "infinite_mean" in codes(fit)


def test_the_bundled_lots_come_from_their_generator_and_match_table_i():
    for name, units, seed in (("train", 200, 1), ("control", 300, 2)):
        data = relfit.read_degradation(f"synthetic_kt872a_{name}")
        assert data.value == pytest.approx(GENERATOR["matching_lot"](units, seed).ravel())
        assert data.value.min() > 0
    found = relfit.compare_degradation(data, "wiener", upper=900, replicates=20).to_dict()["correlation"]
    assert found["matrix"] == pytest.approx(np.corrcoef(data.value.reshape(-1, 5).T))
    assert found["matrix"] == pytest.approx(GENERATOR["CORRELATION"], abs=0.01)


def test_the_three_laser_fits(shared):
    found = relfit.compare_degradation(relfit.read_degradation(shared / "reference/gaas_laser.csv"), upper=10)
    for name, printed in PAPER["LASER"].items():
        for quantity, figure in printed.items():
            last_digit = 10.0 ** -len(figure.partition(".")[2])
            value = PAPER["laser_figure"](found[name], quantity)
            assert value == pytest.approx(float(figure), abs=last_digit / 2), (name, quantity)
    assert "terms_dropped" in codes(found)
    assert found["moments"].laws.mean.keys() == {"sqrt_t"}
    assert "poor_fit" in codes(found["moments"])
    assert "rates_differ" in codes(found["wiener"])


def test_fatigue_cracks_that_failed_stay_failed():
    data = relfit.read_degradation("fatigue")
    fit = relfit.fit_degradation(data, upper=1.6 / 0.9)
    # Lu and Meeker: 12 of the 21 cracks reach the limit by 0.12 million cycles.
    assert fit.validate(data).observed[-1] == pytest.approx(9 / 21)
    assert 0.11 < fit.median().lower < 0.12  # the eleventh fails between these two inspections
    assert "paris" in fit.basis
    assert "poor_fit" in codes(
        relfit.fit_degradation(data, "paths", upper=1.6 / 0.9)
    )  # which has no such form


def test_a_dip_rules_out_the_monotone_processes_only(shared):
    found = relfit.compare_degradation(
        relfit.read_degradation(shared / "reference/disk_error_rate.csv"), upper=5
    )
    assert [fit.name for fit in found.fits if fit.reason] == ["gamma", "inverse-gaussian"]
    assert "always rise" in found["gamma"].reason
    assert np.isnan(found["gamma"].mttf().value)
    assert {"models_disagree", "extrapolation", "not_applicable"} <= codes(found)


@pytest.mark.parametrize(
    ("name", "use", "options"),
    [("carbon_film_resistor", 50, {"upper": 5}), ("adhesive_bond_b", 25, {"lower": 0.7, "relative": True})],
)
def test_accelerated_tests_end_in_a_life_with_an_interval(shared, name, use, options):
    data = relfit.read_degradation(shared / f"reference/{name}.csv")
    fit = relfit.fit_degradation(data, stress=ARRHENIUS, use={"temp_c": use}, **options)
    life = fit.median()  # under a shape that levels off, the mean may have no upper bound
    assert data.longest < life.lower < life.value < life.upper < np.inf
    assert fit.slopes["temp_c"].lower > 0
    assert {"extrapolation", "stress_extrapolation"} <= codes(fit)
