"""Rows that are not each a new unit: logs of repairs, snapshots and inspections. A `|` ends a row."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from places import ROOT, TESTS

import relfit
from relfit.reading.files.datasets import catalog

FLEETS = TESTS / "synthetic_fleets"


def read(text, **options):
    return relfit.read_life(io.StringIO(text.replace("|", "\n")), **options)


@pytest.mark.parametrize("name", ["snapshots", "inspections", "oneshot"])
def test_the_records_hold(cli, shared, name):
    record = json.loads((shared / "fleets.json").read_text())[f"fleets/{name}.csv"]
    more = ["--inspected"] if name == "inspections" else []
    found = cli(
        "life", FLEETS / f"{name}.csv", "--dist", "weibull", "--interval", "wald", "--json", *more
    ).json
    (model,) = found["models"]
    figures = model["params"] | {key: model[key]["value"] for key in ("mttf", "b10")} | found["data"]
    assert {key: figures[key] for key in record} == pytest.approx(record, rel=1e-3)
    assert not {"doubtful_reading", "poor_fit", "status_inverted"} & {w["code"] for w in found["warnings"]}


@pytest.mark.parametrize("command", [["life"], ["forecast", "--ahead", 100]])
@pytest.mark.parametrize("name", ["repairs", "growth"])
def test_a_log_stops_unless_it_is_settled(cli, command, name):
    run = cli(*command, FLEETS / f"{name}.csv")
    assert (run.status, run.out) == (2, "")
    assert "`relfit repairs`" in run.err
    assert "--column unit=none" in run.err
    rows = len(pd.read_csv(FLEETS / f"{name}.csv"))
    assert relfit.read_life(FLEETS / f"{name}.csv", columns={"unit": None}).units == rows


@pytest.mark.parametrize("name", ["valve_seats", "halfbeak", "growth_test"])
def test_real_logs_stop(shared, name):
    with pytest.raises(relfit.RelfitError, match="`relfit repairs`"):
        relfit.read_life(shared / "real" / "fleets" / f"{name}.csv")


@pytest.mark.parametrize(
    "text",
    [
        "Device,Time to failure|A,210|A,450|A,700|B,300|B,620|B,910",
        "Unit,Hours,Status|pump,210,F|pump,450,F|pump,900,S|pump,900,S|valve,300,F|valve,900,S",
    ],
)
def test_sorted_lives_of_two_types_are_no_log(text):
    data = read(text)
    assert (data.units, list(data.source.doubts)) == (6, [])


def with_names(name, header):
    return pd.read_csv(FLEETS / f"{name}.csv").rename(columns={"Pump": header, "serial_number": header})


@pytest.mark.parametrize(
    "source",
    [
        with_names("repairs", "Kiln"),
        with_names("repairs", "Truck").sample(frac=1, random_state=0),
        with_names("repairs", "Pump").query("Status == 'failed'"),
        with_names("repairs", "Pump")
        .query("Status == 'failed'")
        .assign(k=lambda t: t.groupby("Pump").cumcount()),
        with_names("repairs", "Pump").assign(Operator=lambda t: np.resize(["Ann", "Bo", "Cy"], len(t))),
        "Serial,Hours,Status|a,10,F|b,20,F|c,30,S|a,25,S",
        "Site,Unit,Hours,Status|N,1,10,F|N,1,40,S|N,2,30,S|S,1,5,F|S,1,20,S|S,2,35,S",
        "Serial,Start date,End date,Status|a,2024-01-01,2024-03-01,F|a,2024-03-02,2024-03-20,S|"
        "b,2024-01-01,2024-03-20,S",
        "Machine,Date,Event|a,2024-01-01,repair|a,2024-03-01,repair",
        "Hours,Since last|5,5|30,25|42,12|80,38",
        with_names("repairs", "Kiln").rename_axis("ID").reset_index(),
        "id,k,Hours,Status|a,1,50,F|a,2,70,F|a,3,20,S|b,1,90,F|b,2,10,S|c,1,99,S",
    ],
    ids=range(12),
)
def test_other_logs_stop(source):
    with pytest.raises(relfit.RelfitError, match="`relfit repairs`"):
        read(source) if isinstance(source, str) else relfit.read_life(source)


@pytest.mark.parametrize(
    "table",
    [
        with_names("snapshots", "Drive"),
        with_names("snapshots", "Gizmo"),
        with_names("snapshots", "S/N").sample(frac=1, random_state=0),
        with_names("snapshots", "Serial").assign(Quarter=lambda t: t.groupby("Serial").cumcount() + 1),
        with_names("snapshots", "Serial").assign(Site=lambda t: np.where(t.index % 50, "N", "S")),
        with_names("snapshots", "Serial").assign(
            Site=lambda t: t.Serial.str[-2], Serial=lambda t: t.Serial.str[-1]
        ),
    ],
    ids=range(6),
)
def test_snapshots_count_once_by_the_last(table):
    data, last = relfit.read_life(table), with_names("snapshots", "name").groupby("name").last()
    assert sorted(zip(data.lower, data.failed, strict=True)) == sorted(map(tuple, last.to_numpy()))


def test_the_ages_of_a_forecast_count_once(cli, tmp_path):
    (tmp_path / "ages.csv").write_text("serial,age\na,100\na,200\nb,100\nb,300\nc,50\n")
    run = cli("forecast", "genfan", "--dist", "exponential", "--ahead", 100, "--ages", tmp_path / "ages.csv")
    assert "3 in service, aged 50 to 300 h" in run.out


@pytest.mark.parametrize(
    "text",
    [
        "Lot,Unit,Hours,Status|A,1,10,F|A,2,50,S|B,1,30,F|B,2,80,S",
        "Unit,Temp (C),Hours,Status|1,85,100,S|2,85,100,S|1,125,300,F|2,125,400,F",
        "Trial,ID,Hours,Status|x,a,10,F|x,b,20,F|x,c,30,F|y,a,40,F|y,b,50,F|y,c,60,S",
        "ID,Hours,Status|1,40,F|2,10,F|3,90,S|1,20,F|2,70,F|3,90,S",
        "Engine,Hours,Status|V6,10,F|V6,90,S|V6,90,S|V8,30,F|V8,50,F|V8,70,S|V8,90,S",
        "Device,Hours,Status|X,10,S|X,20,S|X,35,S|Y,30,S|Y,40,S",
        "Part,Hours,Status|X,10,F|X,20,F|X,35,F|Y,30,F|Y,40,S",
        "Machine,Hours|A,5|A,9|A,2|A,7|A,8|A,1|B,15|B,3|B,12|B,4|B,6+|B,11",
        "Leg,Unit,Hours,Status|x,1,10,F|x,2,20,F|x,3,30,F|y,1,90,S|y,2,90,S|y,3,90,S",
        "Cycles,Engine hours,Status|10,500,F|20,500,F|30,700,S",
        "Hours,Unit,Status|10,h,F|20,h,F|30,h,S",
        "Serial,Hours,Status|,10,F|,20,F|n/a,25,F|n/a,30,S|a,40,S",
        "Serial,Entry,Hours,Status|a,0,10,S|a,10,25,F|b,0,30,S",
        "Serial,Cumulative hours|a,10|b,20|c,30",
        "Cumulative hours,Status|10,F|20,F|30,S|30,S",
    ],
)
def test_names_that_are_not_of_one_unit(text):
    data = read(text)
    assert (data.units, data.warnings) == (text.count("|"), ())


def test_a_name_at_one_age_twice_is_raised_and_can_be_settled():
    text = "Serial,Hours,Status|a,10,F|a,10,F|b,20,F|c,30,S"
    assert "--column unit=Serial" in read(text).source.doubts[0]
    assert [read(text, columns={"unit": header}).units for header in ("Serial", None)] == [3, 4]


@pytest.mark.parametrize(
    "text",
    [
        "Kiln,Hours,Status|A,10,F|A,25,F|A,40,S|B,30,S|C,5,F|C,20,S",
        "Leg,Unit,Hours,Status|x,1,50,S|x,2,50,S|x,3,50,S|y,1,70,F|y,2,90,S|y,3,90,S",
    ],
)
def test_rows_that_could_be_either_are_raised(text):
    assert "--column unit=none" in read(text).source.doubts[0]


def test_inspections_are_offered():
    path = FLEETS / "inspections.csv"
    assert "--inspected" in relfit.read_life(path).source.doubts[0]
    assert "--inspected" in read("Hours,Status,Count|168,F,4|500,F,3|1000,F,9|1000,S,61").source.doubts[0]
    assert not relfit.read_life(path, columns={"lower": None}).source.doubts


def test_each_group_has_its_own_inspections():
    text = "Hours,Status,Count,Temp|100,F,0,85|400,F,2,85|250,S,1,85|50,F,1,125|300,F,3,125"
    data = read(text, inspected=True, numeric=["Temp"])
    assert list(zip(data.lower, data.upper, strict=True)) == [(100, 400), (250, np.inf), (0, 50), (50, 300)]
    with pytest.raises(relfit.RelfitError, match="leave out --inspected"):
        relfit.read_life("turbine", inspected=True)


def test_no_published_lives_are_doubted(shared):
    paths = [*(shared / "real" / "life").glob("*.csv"), *(shared / "reference").glob("*.csv")]
    paths += [
        ROOT / "datasets" / f"{name}.csv" for name, about in catalog().items() if about["command"] == "life"
    ]
    lives = [path for path in paths if path.read_text().startswith(("time,", "lower,"))]
    assert len(lives) > 45
    for path in lives:
        data, table = relfit.read_life(path), pd.read_csv(path)
        assert data.units + data.dead_on_arrival == (table["count"].sum() if "count" in table else len(table))
        assert data.source.doubts == (), path.name
