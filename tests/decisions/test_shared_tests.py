"""Parts share one uncertain rate if they cite the same object or file, never because numbers are equal."""

import math
import pickle
import shutil

import pandas as pd
import pytest
from scipy import constants, stats

import relfit

NAMES = [f"U{index}" for index in range(10)]
BOARD = pd.DataFrame({"part": NAMES, "quantity": 1, "fit": math.nan})
ONE = 1e9 * stats.chi2.ppf(0.9, 2) / 2 / 231_000  # the upper 90% bound of 0 in 231 × 1,000 h
SEPARATE, SHARED = pytest.approx(math.sqrt(10) * ONE), pytest.approx(10 * ONE)


def lot():
    return relfit.Counts(units=231, hours=1000, failures=0)


def upper(rates, board=BOARD):
    result = relfit.parts(board, rates=dict(zip(board["part"], rates, strict=True)), sided="lower")
    assert pickle.loads(pickle.dumps(result)).fit == result.fit
    return result.fit.upper


def test_objects():
    assert upper([lot() for _ in NAMES]) == SEPARATE
    assert upper([relfit.compare(lot(), "exponential") for _ in NAMES]) == SEPARATE
    one = lot()
    assert upper([one] * 10) == SHARED
    assert upper([one, relfit.fit(one, "exponential"), *[relfit.compare(one, "exponential")] * 8]) == SHARED


def test_saved_files(cli, tmp_path):
    BOARD.to_csv(tmp_path / "board.csv", index=False)
    relfit.save(relfit.compare(lot(), "exponential"), tmp_path / "one.json")
    for name in NAMES:
        shutil.copy(tmp_path / "one.json", tmp_path / f"{name}.json")
        (tmp_path / f"{name}.link").symlink_to(tmp_path / "one.json")
    for ending, expected in (("json", SEPARATE), ("link", SHARED)):
        cited = [f"--rate-from={name}={tmp_path / name}.{ending}" for name in NAMES]
        run = cli(
            "parts", tmp_path / "board.csv", *cited, "--sided", "lower", "--json", "--save", tmp_path / "s"
        )
        assert run.json["fit"]["upper"] == expected
        assert relfit.load(tmp_path / "s").fit.upper == expected
    assert upper([relfit.load(tmp_path / "one.json") for _ in NAMES]) == SHARED


def test_tables(tmp_path):
    for name in NAMES:
        (tmp_path / f"{name}.csv").write_text("units,hours,failures\n231,1000,0\n")
    assert upper([relfit.read_counts(tmp_path / f"{name}.csv") for name in NAMES]) == SEPARATE
    assert upper([relfit.read_counts(tmp_path / "U0.csv") for _ in NAMES]) == SHARED


def test_one_test_carried_to_two_temperatures_is_still_one():
    hot = relfit.Counts(units=231, hours=1000, failures=0, covariates={"temp_c": 125})
    fit = relfit.fit(hot, "exponential", stress={"temp_c": "arrhenius"}, fixed={"temp_c": 0.7})
    slower = sum(
        math.exp(0.7 * constants.e / constants.k * (1 / 398.15 - 1 / kelvin)) for kelvin in (328.15, 333.15)
    )
    assert upper([fit.at(temp_c=55), fit.at(temp_c=60)], BOARD[:2]) == pytest.approx(slower * ONE)
