"""Workbooks written by programs hold formulas with no saved value."""

import openpyxl
import pytest

import relfit


def workbook(path, *rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


def test_an_uncalculated_upper_end_is_not_a_survivor(tmp_path):
    path = workbook(tmp_path / "lab.xlsx", ["lower", "upper"], [0, 100], [100, "=A3+100"], [200, None])
    with pytest.raises(relfit.RelfitError, match=r"row 3, column 'upper'.*not calculated"):
        relfit.read_life(path)


def test_uncalculated_totals_and_unused_columns_do_no_harm(tmp_path):
    rows = [
        ["time", "status", "count", "cost"],
        [5, "F", 1, "=A2*2"],
        [9, "S", 4, "=A3*2"],
        ["Total", None, "=SUM(C2:C3)"],
    ]
    data = relfit.read_life(workbook(tmp_path / "lab.xlsx", *rows))
    assert (data.units, data.failures) == (5, 1)
