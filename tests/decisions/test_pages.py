"""The pages of decisions and repairs fit one screen, and the details hold the rest."""

import re

import pytest

import relfit


@pytest.mark.parametrize(
    ("command", "detail"),
    [
        ("standby --rate 1e-6 --at 87600", "What would meet the requirement"),
        ("parts buck_converter --ea 0.7 --ref-temp 50", "MTBF against temperature"),
        ("plan --mttf 800 --units 1 --failures 1 --repaired", "The chance to pass"),
        ("forecast genfan --dist weibull --ahead 3600 --period 100", "3,500 to 3,600"),
        ("repairs synthetic_repairs --ahead 2000", "Test for a trend"),
        (
            "design --dist weibull --shape 2 --life 3000 --ea 0.7 --use-temp 50 --max-temp 120 --units 30 "
            "--hours 183 --levels 80 100 120",
            "Replayed SE",
        ),
    ],
)
def test_one_screen_and_its_details(cli, command, detail):
    short, full = cli(*command.split()), cli(*command.split(), "--details")
    assert len((short.out + short.err).splitlines()) <= 35
    assert detail in full.out
    assert detail not in short.out
    assert not re.search(r"\(s\)| --[a-z]", full.out)


@pytest.mark.parametrize("ages", [[30, 95], [12, 30, 95, 160, 240]])
def test_a_reopened_log_shows_no_test_that_was_not_made(ages, tmp_path):
    found = relfit.repairs(relfit.RepairLog(ages), ended_at=400)
    relfit.save(found, tmp_path / "log.json")
    assert relfit.load(tmp_path / "log.json").summary(details=True) == found.summary(details=True)
