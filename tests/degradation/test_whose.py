"""A fit of drift may hold two models. Its figures say whose they are."""

import pickle

import numpy as np
import pandas as pd
import pytest

import relfit


def straight_paths():
    rng, time = np.random.default_rng(0), np.arange(7.0)
    rates = rng.lognormal(0, 0.1, 60)
    value = 10 + np.outer(rates, time) + rng.normal(0, 0.01, (60, 7))
    table = {"unit": np.repeat(np.arange(60), 7), "time": np.tile(time, 60), "value": value.ravel()}
    return pd.DataFrame(table), rates


def test_the_parameters_and_the_life_name_their_models():
    fit = relfit.fit_degradation("synthetic_leds", lower=70)
    params, median = fit.params, fit.median()
    assert fit.name not in fit.basis
    assert params.model == pickle.loads(pickle.dumps(params)).model == fit.name
    assert fit.parameter(next(iter(params))).model == fit.name
    assert repr(params).startswith(f"{fit.name} model: {{")
    assert params == fit.alone.params == dict(params)
    for life in (median, fit.mttf(), fit.b_life([1, 10]), fit.reliability(5000)):
        assert all(name in text for name in fit.basis for text in (life.model, str(life), repr(life)))
    assert fit.alone.median().model == fit.name
    assert list(fit.covariance) == list(params)


def test_the_covariance_of_a_mean_drift_is_that_of_a_mean():
    frame, rates = straight_paths()
    fit = relfit.fit_degradation(frame, "wiener", upper=20, replicates=2000)
    # A variance from 2,000 resamples has a relative error of 3%.
    assert fit.covariance.loc["drift", "drift"] == pytest.approx(rates.var() / 60, rel=0.12)


def test_a_model_that_does_not_apply_has_no_covariance():
    fit = relfit.fit_degradation("synthetic_leds", "gamma", lower=70)
    with pytest.raises(relfit.RelfitError, match="does not apply"):
        _ = fit.covariance


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_gets_b10_and_the_median():
    frame, rates = straight_paths()
    fit = relfit.fit_degradation(frame, "linear", upper=20, method="bayes", priors={"cv": (0.5, 0.6)})
    posterior, logs = fit.to_arviz().posterior, np.log(10 / rates)
    assert np.median(posterior["median"]) == pytest.approx(np.exp(logs.mean()), rel=0.02)
    assert np.median(posterior["b10"]) == pytest.approx(fit.b_life(10).value, rel=1e-3)
    (message,) = (each.message for each in fit.warnings if each.code == "prior_sensitive")
    assert "--prior" not in message
