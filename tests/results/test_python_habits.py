"""What Python programmers expect of any object or function: pickling, equality, and errors that name it."""

import inspect
import json
import pickle

import numpy as np
import pytest
from joblib import Parallel, delayed
from places import TESTS
from stored_edits import FORMAT_2

import relfit
from relfit.results.storage.json_form import strict

STORED = sorted((TESTS / "stored").glob("*.json"))
FUNCTIONS = [name for name in relfit.__all__ if inspect.isfunction(getattr(relfit, name))]


def same_state(one, other):
    one, other = (json.loads(json.dumps(strict(each.state()))) for each in (one, other))
    draws = [each.pop("draws", 0) if "evidence" in each else 0 for each in (one, other)]  # stored transformed
    return one == other and np.allclose(*draws)


@pytest.mark.parametrize("name", [*STORED, *FORMAT_2], ids=lambda name: getattr(name, "stem", name))
def test_every_kind_of_result_pickles(name):
    result = FORMAT_2[name]() if name in FORMAT_2 else relfit.load(name)
    copy = pickle.loads(pickle.dumps(result))
    assert type(copy) is type(result)
    assert same_state(copy, result)


def test_results_that_have_been_asked_come_back_from_a_worker():
    def analyse():
        fans = relfit.compare(
            relfit.read_life("genfan"), ["exponential", "weibull"], interval="wald", at=[100]
        )
        made = [
            fans,
            relfit.plan(mttf=1000, units=5),
            relfit.standby(rate=1e-3),
            relfit.parts("buck_converter"),
        ]
        for result in made:
            result.to_dict()
        return *made, fans.answer, fans.answer_fit, fans.weights, fans["weibull"].life

    ((fans, plan, standby, _, answer, span, weights, life),) = Parallel(n_jobs=2)([delayed(analyse)()])
    assert fans["exponential"].mttf().value == pytest.approx(344_440 / 12)
    assert plan["exponential"]["hours"] == pytest.approx(1000 * np.log(10) / 5, rel=1e-5)
    assert standby["cold"]["mttf"].value == pytest.approx(2000)
    assert answer["mttf"] == span.mttf(interval="wald") == fans.answer["mttf"]
    assert sum(weights.values()) == pytest.approx(1)
    assert life.mean() == pytest.approx(fans["weibull"].mttf().value)


def test_estimates_of_arrays_compare_as_wholes():
    fit = relfit.fit(relfit.read_life("genfan"), "exponential")
    first, again, other = (fit.reliability(times) for times in ([10, 20], [10, 20], [10, 30]))
    assert (first == again, first == other, first != other) == (True, False, True)
    assert first not in (fit.reliability([10, 20, 30]), fit.reliability(10), 0.5, None)
    assert first != fit.reliability([10, 20], confidence=0.8)
    assert len({first, again, other}) == 2
    assert relfit.Estimate(np.array([1.0, np.nan])) == relfit.Estimate(np.array([1.0, np.nan]))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_mistyped_keyword_names_the_function(name):
    function, fans = getattr(relfit, name), relfit.LifeData([1, 2, 3], covariates={"lot": 1})
    needed = [
        "genfan" if each.name in ("source", "name") else fans if each.name == "data" else "lot"
        for each in inspect.signature(function).parameters.values()
        if each.default is each.empty and each.kind is each.POSITIONAL_OR_KEYWORD
    ]
    named = {"ahead": 10} if name == "forecast" else {}
    with pytest.raises(TypeError, match=rf"^{name}\(\) .*keyword.* 'confidense'"):
        function(*needed, **named, confidense=0.8)


@pytest.mark.parametrize(
    ("question", "arguments"),
    [("mttf", []), ("median", []), ("b_life", [10]), ("reliability", [10]), ("parameter", ["scale"])],
)
def test_a_mistyped_keyword_names_the_question(question, arguments):
    fit = relfit.fit(relfit.read_life("genfan"), "exponential")
    with pytest.raises(TypeError, match=rf"^{question}\(\) .* 'sidde'; did you mean 'sided'"):
        getattr(fit, question)(*arguments, sidde="lower")
