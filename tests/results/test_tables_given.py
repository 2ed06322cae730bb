"""An analysis takes a DataFrame, a path or a list, and reads it as its command would."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

import relfit

TIMES = [10.0, 20.0, 35.0, 55.0]


def codes(result):
    return [each.code for each in result.warnings]


@pytest.mark.parametrize("form", ["frame", "name", "path", "text", "stream"])
def test_a_table_in_any_form(form, tmp_path):
    frame = relfit.load_dataset("genfan")
    frame.to_csv(path := tmp_path / "fans.csv", index=False)
    given = {"frame": frame, "name": "genfan", "path": path, "text": str(path)}
    given["stream"] = io.StringIO(path.read_text())
    # Nelson (1982): 344,440 hours and 12 failures.
    assert relfit.fit(given[form], "exponential").mttf().value == pytest.approx(344_440 / 12)


@pytest.mark.parametrize(
    "form", [list, tuple, np.array, pd.Series, lambda times: pd.Series(times, [7, 3, 9, 1], name="x")]
)
def test_a_list_of_times(form):
    assert relfit.compare(form(TIMES), "exponential").answer["mttf"].value == pytest.approx(30)


def test_a_series_keeps_what_its_name_and_index_say():
    assert relfit.fit(pd.Series(TIMES, name="Span (days)"), "exponential").time_unit == "days"
    tallied = pd.Series([10, 10, 10, 50], name="hours").value_counts()
    assert relfit.fit(tallied, "exponential").mttf().value == pytest.approx(20)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([10, None, 30], "row 2.*blank"),
        (np.array([10, 20, np.nan]), "row 3.*blank"),
        ([10, -5, 30], "row 2.*negative"),
        ([(10, 1), (20, 0)], "give a DataFrame"),
        (np.ones((3, 2)), "give a DataFrame"),
        ([], "the list has no rows"),
        (pd.Series([10, 10, 50]).value_counts(), "no time column"),
        ({"time": TIMES}, "cannot read a dict"),
        (None, "not to NoneType"),
    ],
)
def test_what_is_no_list_of_times_is_refused(given, message):
    with pytest.raises(relfit.RelfitError, match=message):
        relfit.fit(given, "weibull")


def test_an_error_that_names_an_option_says_where_it_goes():
    with pytest.raises(relfit.RelfitError, match=r"relfit\.read_life"):
        relfit.compare(pd.DataFrame({"x": TIMES, "y": TIMES[::-1]}))


def test_counts_are_taken_as_counts():
    lots = pd.DataFrame({"lot": ["A", "B"], "units": [77, 77], "hours": [1000, 1000], "failures": [1, 2]})
    mttf = -1000 / np.log1p(-3 / 154)
    assert relfit.compare(lots)["exponential"].mttf().value == pytest.approx(mttf)
    assert relfit.compare(lots).kind == "counts"
    assert relfit.fit(lots, "exponential").params["scale"] == pytest.approx(mttf)
    assert relfit.fit_groups(lots, "lot", "exponential").kind == "counts-groups"


def test_named_columns_get_no_other_role():
    """Left to itself, the reader would take 'cycles' for the time, or 'quantity' for a count."""
    frame = pd.DataFrame({"hours": [10, 30, 50, 110], "cycles": [1, 1, 2, 2], "quantity": [5, 5, 7, 7]})
    stressed = relfit.fit(frame.drop(columns="quantity"), "exponential", stress={"cycles": "power"})
    assert stressed.slope("cycles").value == pytest.approx(2)
    groups = relfit.fit_groups(frame.drop(columns="cycles"), "quantity", "exponential")
    assert groups.table[["units", "mttf"]].to_numpy() == pytest.approx(np.array([[2, 20], [2, 80]]))


def test_a_named_column_of_modes():
    frame = pd.DataFrame({"hours": TIMES, "status": "failed", "finding": list("abab")})
    fit = relfit.fit(frame, "exponential", model="modes", mode="finding")
    assert list(fit.params.values()) == pytest.approx([60, 60], rel=1e-4)


def lines(rate=1.0):
    """Six straight paths, the median of which reaches 20 at about 10 / rate."""
    time, rates = np.arange(6.0), rate * np.exp(np.linspace(-0.05, 0.05, 6))
    value = 10 + np.outer(rates, time) + np.random.default_rng(0).normal(0, 0.01, (6, 6))
    return pd.DataFrame(
        {"unit": np.repeat(np.arange(6), 6), "time": np.tile(time, 6), "value": value.ravel()}
    )


def test_drift_and_its_control_lot():
    result = relfit.compare_degradation(lines(), "linear", upper=14.5, control=lines())
    assert result.answer["median"].value == pytest.approx(4.5, rel=0.01)
    fit = relfit.fit_degradation(lines(), "linear", upper=14.5)
    for check in (result.validations["linear"], fit.validate(lines())):
        assert check.to_frame()["p_ex"].tolist() == [1, 1, 1, 1, 0]
    assert result.ask(control=lines(2)).validations["linear"].observed.tolist() == [1, 1, 0, 0, 0]
    assert fit.for_lot(lines()).median().value == pytest.approx(4.5, rel=0.01)
    assert len(fit.remaining(lines().query("time < 3"))) == 6


def test_groups_of_drift_may_each_number_their_specimens_from_1():
    frame = pd.concat([lines().assign(maker="a"), lines(2).assign(maker="b")])
    answer = relfit.fit_degradation_groups(frame, "maker", "linear", upper=20).answer
    assert [answer[name]["median"].value for name in "ab"] == pytest.approx([10, 5], rel=0.01)


def test_repairs():
    log = pd.DataFrame({"system": 1, "age": TIMES})
    assert relfit.repairs(log, ended_at=100).answer["mtbf_average"].value == pytest.approx(25)
    assert list(relfit.repairs("synthetic_repairs", by="site").table["group"][:2]) == ["north", "south"]


def with_sentinel():
    frame = lines()
    frame.loc[9, "value"] = -999
    return frame


TIED = pd.DataFrame({"hours": [10, 20, *[50] * 7], "maker": "a"})
DOUBTED = {
    "list": lambda: relfit.fit(list(TIED["hours"]), "weibull"),
    "compare": lambda: relfit.compare(TIED, "weibull"),
    "groups": lambda: relfit.fit_groups(TIED, "maker", "weibull"),
    "drift": lambda: relfit.fit_degradation(with_sentinel(), "linear", upper=20),
    "drift groups": lambda: relfit.fit_degradation_groups(
        with_sentinel().assign(g=1), "g", "linear", upper=20
    ),
    "control": lambda: relfit.compare_degradation(lines(), "linear", upper=20, control=with_sentinel()),
}


@pytest.mark.parametrize("name", DOUBTED)
def test_the_readers_doubts_reach_the_result_and_are_sent_once(name):
    with warnings.catch_warnings(record=True) as sent:
        warnings.simplefilter("always")
        result = DOUBTED[name]()
    assert codes(result).count("doubtful_reading") == 1
    assert [getattr(each.message, "code", "") for each in sent].count("doubtful_reading") == 1


def test_a_forecast():
    expected = 58 * -np.expm1(-2000 * 12 / 344_440)  # of the 58 fans that still run
    assert relfit.forecast("genfan", "exponential", ahead=2000).answer["failures"].value == pytest.approx(
        expected, rel=0.05
    )
