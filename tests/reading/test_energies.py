"""An activation energy in kJ/mol never passes for one in eV."""

import math

import pandas as pd
import pytest
from scipy import constants

import relfit

HEAT = ["--stress", "temp_c=arrhenius", "--use", "temp_c=55"]
TEMPERATURES = ["--test-temp", "125", "--use-temp", "55"]
GAP = 1 / 328.15 - 1 / 398.15  # per kelvin
IN_EV = 67.5e3 / constants.N_A / constants.e


@pytest.mark.parametrize(
    "arguments",
    [
        ["life", "imotor", *HEAT, "--ea", "67.5"],
        ["life", "imotor", *HEAT, "--fix", "temp_c=67.5"],
        ["life", "imotor", *HEAT, "--ea", "67.5", "--by", "temp_c"],
        ["life", "imotor", "--stress", "temp_c=eyring", "--use", "temp_c=55", "--ea", "-67.5"],
        ["life", "imotor", *HEAT, "--bayes", "--prior", "ea=67.5:80"],
        ["life", "imotor", *HEAT, "--bayes", "--prior", "temp_c=0.5:67.5"],
        ["counts", "--units", "77", "--hours", "1000", "--failures", "0", *TEMPERATURES, "--ea", "67.5"],
        ["counts", "synthetic_lots", "--use-temp", "55", "--ea", "67.5"],
        ["parts", "buck_converter", "--ref-temp", "50", "--ea", "67.5"],
        ["plan", "--mttf", "1e6", "--hours", "1000", *TEMPERATURES, "--ea", "67.5"],
        ["factor", *HEAT, "--test", "temp_c=125", "--ea", "67.5"],
    ],
    ids=lambda arguments: " ".join(arguments[:1] + arguments[-2:]),
)
def test_a_large_bare_energy_is_questioned(cli, arguments):
    run = cli(*arguments)
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert "67.5kJ/mol" in run.err
    assert "67.5eV" in run.err


@pytest.mark.parametrize("given", [["--ea", "67.5"], ["--bayes", "--prior", "ea=50:80"]])
def test_degradation_questions_it_too(cli, tmp_path, given):
    rows = [
        (u, t, 1 + t * (1 + u % 5) * 1e-3 + (t + u) % 3 / 99, 85 + 20 * (u % 2))
        for u in range(8)
        for t in range(5)
    ]
    pd.DataFrame(rows, columns=["unit", "time", "value", "temp_c"]).to_csv(
        tmp_path / "drift.csv", index=False
    )
    run = cli("degradation", tmp_path / "drift.csv", "--upper", 2, *HEAT, *given)
    assert (run.status, run.err.count("\n")) == (2, 1)
    assert "kJ/mol" in run.err


@pytest.mark.parametrize(
    ("text", "joules_per_mole"),
    [
        ("67.5kJ/mol", 67.5e3),
        ("67.5 KJ/MOL", 67.5e3),
        ("67500J/mol", 67.5e3),
        ("16kcal/mol", 16e3 * constants.calorie),
        ("700meV", 0.7 * constants.e * constants.N_A),
        ("3.5eV", 3.5 * constants.e * constants.N_A),
        ("3", 3 * constants.e * constants.N_A),
    ],
)
def test_a_unit_converts_or_insists(cli, tmp_path, text, joules_per_mole):
    expected = pytest.approx(math.exp(joules_per_mole / constants.R * GAP), rel=1e-7)
    for given in (["--ea", text], ["--fix", f"temp_c={text}"]):
        run = cli("factor", *HEAT, "--test", "temp_c=125", *given, "--json", "--save", tmp_path / "f.json")
        assert run.json["factor"] == expected
    assert relfit.load(tmp_path / "f.json").value == expected
    assert (
        cli("plan", "--mttf", 1e6, "--units", 9, *TEMPERATURES, "--ea", text, "--json").json["factor"]
        == expected
    )


def test_in_python():
    heat = {"stress": {"temp_c": "arrhenius"}, "use": {"temp_c": 55}}
    data = relfit.read_life("imotor")
    with pytest.raises(relfit.RelfitError, match="kJ/mol"):
        relfit.fit(data, "weibull", fixed={"temp_c": 3.01}, **heat)
    known = relfit.fit(data, "weibull", fixed={"temp_c": "67.5 kJ/mol"}, **heat)
    assert known.slope("temp_c").value == pytest.approx(IN_EV)
    believed = relfit.fit(data, "exponential", method="bayes", priors={"ea": (6.75, "67.5kJ/mol")}, **heat)
    assert believed.priors["temp_c"] == pytest.approx((IN_EV / 10, IN_EV))


def test_other_slopes_may_be_large_and_have_no_energy(cli):
    power = ["factor", "--stress", "volts=power", "--use", "volts=1", "--test", "volts=2", "--fix"]
    assert cli(*power, "volts=-10", "--json").json["factor"] == pytest.approx(1024)
    assert cli(*power, "volts=3eV").status == 2


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("ea", "67.5", None),
        ("Ea (eV)", "67.5", None),
        ("ea", "67.5 kJ/mol", IN_EV),
        ("Ea (kJ/mol)", "67.5", IN_EV),
        ("ea_kj_per_mol", "67.5", IN_EV),
        ("ea", "3.5eV", 3.5),
    ],
)
def test_a_parts_lists_column(tmp_path, header, cell, expected):
    (tmp_path / "bom.csv").write_text(
        f"part,quantity,fit,ref_temp_c,{header}\nR1,1,1,55,\nU1,1,9,55,{cell}\n"
    )
    if expected is None:
        with pytest.raises(relfit.RelfitError, match=r"bom.csv, row 3, column .*67.5kJ/mol"):
            relfit.read_parts(tmp_path / "bom.csv")
    else:
        assert relfit.read_parts(tmp_path / "bom.csv").ea[1] == pytest.approx(expected)
