"""Files as labs keep them, against their clean twins; and clean files, which must raise no doubt."""

import json

import pytest
from places import TESTS

import relfit
from relfit.reading.files.datasets import catalog

FOLDER, JOBS = TESTS / "synthetic_lab_files", TESTS / "synthetic_jobs"
CASES = json.loads((FOLDER / "cases.json").read_text())
# Where a case may ask: the words that name the cause, and the options that then give the twin's result.
ASKED = {
    "htol_lots_x.csv": ("# Lots", ["--column", "lots=# Lots"]),
    "label_case.csv": ("'D3', 'd3'", []),
    "multi_param.csv": ("'Vth', 'Idss'", ["--parameter", "Vth"]),
    "multi_param_wide_led.csv": ("'Flux', 'Vf'", ["--parameter", "flux"]),
    "overflow.csv": ("row 12, column 'value'", None),
    "stacked.csv": ("'125 C', '150 C'", []),
    "unit_col.csv": ("converted to nA", []),
    "footnote.csv": ("Row 8 ('Remaining 45 units survived 1000 h')", None),
    "far_end_date.csv": ("'9999-12-31'", ["--last-seen", "2024-06-30"]),
    "hidden_sheet.xlsx": ("'Old' (hidden)", ["--sheet", "Current", "--column", "time=B"]),
    "hour_meter.csv": (
        "less 'Hour meter at install'",
        ["--column", "start=B", "--column", "end=C", "--failure-value", "Failure"],
    ),
    "side_by_side.xlsx": ("side by side", None),
    "two_sheets.xlsx": ("'Failures', 'Survivors'", None),
    "cumulative.csv": ("cumulative failures", ["--rows", "4,7,9", "--column", "failures=D"]),
    "filtered.xlsx": ("row 10, 11", ["--hidden", "skip"]),
    "formula.ods": ("cell B4", None),
    "formula_zero.xlsx": ("cell D2", None),
}


def figures(result):
    """The numbers of a result, by their path, without the account of the file."""
    if isinstance(result, dict | list):
        items = result.items() if isinstance(result, dict) else enumerate(result)
        kept = ((key, value) for key, value in items if key not in ("state", "source", "warnings"))
        return {(key, *path): number for key, value in kept for path, number in figures(value).items()}
    return {(): result} if isinstance(result, int | float) else {}


def doubts(result):
    return [warning["message"] for warning in result["warnings"] if warning["code"] == "doubtful_reading"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_case_has_its_outcome(case, cli):
    path, (command, *options) = FOLDER / case["file"], case["command"].split()
    run = cli(command, path, *options, "--json")
    if case["file"] in ASKED:
        assert case["outcome"] == "ask" or (case["outcome"], run.status) == ("refuse", 2)
        cause, settling = ASKED[case["file"]]
        assert cause in (run.err if run.status else " ".join(doubts(run.json)))
        if settling is None:
            return
        run = cli(command, path, *options, *settling, "--json")
    else:
        assert not doubts(run.json)
    twin = cli(command, next(FOLDER.glob(f"{path.stem}.twin.*")), *options, "--json").json
    assert not doubts(twin)
    assert figures(run.json) == pytest.approx(figures(twin), rel=1e-6, abs=1e-12)


def test_a_temperature_takes_its_unit_from_its_cells(cli, tmp_path):
    (twin := tmp_path / "twin.csv").write_text(
        "temp_c,n,hours,r\n125,77,1000,0\n125,77,1000,1\n150,80,2000,2"
    )
    options = ("--use-temp", 55, "--ea", 0.7, "--dist", "exponential", "--json")
    assert (
        cli("counts", FOLDER / "htol_degC.csv", *options).json["fit"]
        == cli("counts", twin, *options).json["fit"]
    )
    assert "marked as C" in cli("counts", FOLDER / "htol_degC.csv", *options, "--temp-unit", "K").err


@pytest.mark.parametrize("name", catalog())
def test_no_bundled_file_is_doubted(name):
    assert getattr(relfit, f"read_{catalog()[name]['command']}")(name).source.doubts == ()


def test_no_reference_or_real_file_is_doubted(shared):
    folders = ("reference", "public", "hard", "real/life", "real/drift")
    paths = [path for folder in folders for path in (shared / folder).glob("*.csv")]
    invalid = ("blank_time", "negative_time", "light_bulbs_steps", "sources")
    assert len(paths) > 95
    for path in (path for path in paths if path.stem not in invalid):
        first = path.read_text().partition(",")[0]
        kind = dict.fromkeys(("unit", "Cell", "Batch", "Hours"), "degradation") | {"units": "counts"}
        assert getattr(relfit, f"read_{kind.get(first, 'life')}")(path).source.doubts == (), path.name


def model_of(cli, name, *options):
    result = cli("life", JOBS / f"{name}.csv", "--interval", "wald", *options, "--json").json
    assert not doubts(result)
    return result["models"][0]


@pytest.mark.parametrize(
    ("name", "column", "use", "ea", "mttf"),
    [("glued_unit", "TempC", 60, 0.81307, 378670), ("grouped_sheet", "Temp (K)", 328.15, 0.78993, 662820)],
)
def test_accelerated_tests_under_ordinary_headers(cli, name, column, use, ea, mttf):
    """The figures are from scipy fits that share no code with relfit, as in the next two tests."""
    model = model_of(
        cli, name, "--dist", "lognormal", "--stress", f"{column}=arrhenius", "--use", f"{column}={use}"
    )
    assert model["slopes"][column]["value"] == pytest.approx(ea, rel=2e-4)
    assert model["mttf"]["value"] == pytest.approx(mttf, rel=2e-3)


def test_tags_and_racks_are_no_counts(cli):
    assert model_of(cli, "id_as_count", "--dist", "weibull")["mttf"]["value"] == pytest.approx(
        684.89, rel=2e-4
    )


def test_one_word_throughout_makes_no_survivors(cli):
    refusal = cli("life", JOBS / "right_truncated.csv").err
    assert "column 'Cutoff type'" in refusal
    assert "only the units that failed gives too short a life" in refusal
    model = model_of(cli, "right_truncated", "--dist", "exponential", "--column", "status=none")
    assert model["mttf"]["value"] == pytest.approx(85.91, rel=2e-3)


def test_a_no_break_space_splits_no_specimen():
    data = relfit.read_degradation(JOBS / "no_break_space.csv")
    assert (data.units, data.readings, data.source.doubts) == (6, 36, ())


@pytest.mark.parametrize(
    ("name", "specimens", "readings"),
    [
        ("hard/shelf_batches", 3, 15),
        ("hard/battery_from_cycle_1", 6, 42),
        ("hard/led_one_curve", 1, 11),
        ("reference/battery_nasa", 4, 636),
        ("reference/adhesive_bond_b", 82, 82),
        ("reference/dielectric_strength", 128, 128),
    ],
)
def test_specimens_of_published_tables(shared, name, specimens, readings):
    data = relfit.read_degradation(shared / f"{name}.csv")
    assert (data.units, data.readings) == (specimens, readings)


def test_modes_of_published_tables(shared):
    data = relfit.read_life(shared / "reference" / "device_g.csv")
    modes = data.covariates[data.source.columns["mode"]]
    assert ((modes == "") == ~data.failed).all()
    assert set(modes) == {"", "Surge", "Wearout"}
