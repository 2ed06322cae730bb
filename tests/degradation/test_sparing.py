"""Work that no figure needs is not done, and the quick ways give what the plain ones do."""

import subprocess
import sys

import numpy as np
import pytest
from degradation_samples import ARRHENIUS, EVERY, TIMES, lines, pace, table
from scipy import linalg, stats

import relfit
from relfit.degradation.fits.refits import Refits
from relfit.degradation.fits.shape_study import ShapeStudy
from relfit.degradation.lot.limits import Limits
from relfit.degradation.request import Request
from relfit.degradation.shapes.catalogue import SHAPES
from relfit.degradation.shapes.population import Population, first_exit
from relfit.degradation.shapes.posterior import _Posterior
from relfit.degradation.shapes.variances import Variances
from relfit.inference.scales import Range


def calls_of(monkeypatch, owner, name):
    calls, plain = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(given) or plain(*given))
    return calls


def test_one_screen_loads_no_slow_library():
    script = (
        "import sys; from relfit.cli import main; "
        "main('degradation synthetic_leds --lower 70 80 --control synthetic_leds --replicates 20'.split()); "
        "print({'pandas', 'statsmodels', 'scipy.stats'} & set(sys.modules))"
    )
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "m(t) = " in shown
    assert shown.endswith("set()\n")


def test_resamples_wait_to_be_read_and_another_stress_needs_no_new_lives(monkeypatch):
    temp_c, refits = np.resize([105.0, 125], 12), calls_of(monkeypatch, Refits, "_replicates")
    data = table(lines(12, ages=pace(temp_c)[:, None] * TIMES), temp_c=temp_c)
    options = {"upper": 30, "stress": ARRHENIUS, "use": {"temp_c": 125}, "replicates": 40}
    result = relfit.compare_degradation(data, path="linear", **options)
    assert "median life" in result.summary()
    assert not refits
    assert (
        result["paths"].median() == relfit.fit_degradation(data, "paths", path="linear", **options).median()
    )
    lives, hot = calls_of(monkeypatch, Population, "life"), result["linear"]
    factor = 1 / pace(np.array(85.0), hot.slope("temp_c").value)
    assert hot.at(temp_c=85).median().value == pytest.approx(factor * hot.median().value)
    assert not lives


def test_a_group_has_its_own_answer_without_the_models_that_predict_lots(monkeypatch):
    data = table(lines(12), part=np.repeat(["x", "y"], 6))
    alone = relfit.compare_degradation(data.select(data.covariates["part"] == "y"), upper=30, replicates=40)
    fitted = calls_of(monkeypatch, Refits, "fit")
    found = relfit.fit_degradation_groups(data, "part", upper=30, replicates=40).answer["y"]
    assert (found["median"], found["basis"], fitted) == (alone.answer["median"], alone.answer["basis"], [])


def test_a_group_that_no_shape_fits_takes_another_model(monkeypatch):
    monkeypatch.setattr(ShapeStudy, "solutions", {})
    data = table(lines(8), part=np.repeat("x", 8))
    found = relfit.fit_degradation_groups(data, "part", upper=30, replicates=40).answer["x"]
    alone = relfit.compare_degradation(data, upper=30, replicates=40)
    assert (found["basis"], found["median"]) == ([alone.best], alone.answer["median"])
    assert alone.best in EVERY


def test_paths_leave_their_limits_at_once_in_time_or_never():
    start, rate = np.array([5.0, 0, 0, 0, 0]), np.array([1, 1e4, 0.3, 1e-3, -1])
    with np.errstate(all="ignore"):
        found = first_exit(lambda x: start + rate * x, Limits(upper=2))
    assert found == pytest.approx([0, 2e-4, 2 / 0.3, 2000, np.inf], rel=2e-3)


def test_the_posterior_of_a_shapes_variances_is_that_of_one_joint_normal():
    data = table(lines(6))
    data = data.select(np.arange(data.readings) != 10)  # so that one row is padded
    with np.errstate(all="ignore"):
        solution = ShapeStudy(Request(None, upper=30).training(data), [SHAPES["power"]], []).solutions[
            "power"
        ]
    target, linear = _Posterior(solution, Range(0.02, 2), np.zeros((2, 0))), solution.linear
    readings, (centre, precision) = solution.problem.readings, solution.problem.prior
    common, offsets = linear.common[readings.seen], linear.offsets[readings.seen] @ readings.offset_pattern
    points = target.guess() + np.random.default_rng(0).normal(0, 0.3, (5, len(target.priors)))
    (effects, errors), offset_variances = target.variances(points)
    expected = []
    for point, *own, offset_variance in zip(points, effects, errors, offset_variances, strict=True):
        rows, seen = linalg.block_diag(*Variances(*own).of_rows(linear, readings)), readings.seen.ravel()
        covariance = (
            rows[seen][:, seen] + common / precision @ common.T + offset_variance * offsets @ offsets.T
        )
        root = stats.Covariance.from_cholesky(np.linalg.cholesky(covariance))
        joint = stats.multivariate_normal(common @ (centre - solution.theta), root)
        expected.append(joint.logpdf(linear.response[readings.seen]) + stats.norm.logpdf(point).sum())
    assert np.diff(target.log_density(points.T)) == pytest.approx(np.diff(expected), abs=0.03)
