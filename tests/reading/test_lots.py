"""Qualification tables and parts lists, against the figures that they were written from."""

import re

import pytest
from reading_samples import complaint, counts, doubts, following, lots, parts

import relfit

TWIN = [[77, 1000, 0], [77, 1000, 1], [80, 2000, 2]]


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"Units;{header};Fails|77;{77000 / size:g};0|77;{77000 / size:g};1|80;{160000 / size:g};2"
            for header, size in {
                "Device hours (K)": 1e3, "Device-hours x1000": 1e3, "Device hours (×10⁶)": 1e6,
                "EDH (M)": 1e6,
                "Million device hours": 1e6,
                "Device hours, millions": 1e6, "Device hrs (10^3)": 1e3,
                "Bauteilstunden [Mio.]": 1e6, "Приборо-часы, тыс.": 1e3,
                "Суммарная наработка, млн ч": 1e6,
                "Total time (Mh)": 1e6, "Device hours (kh)": 1e3, "Hours (total)": 1, "MDH": 1e6,
            }.items()
        ),
        "Los;Stichprobe;Prüfdauer [h];Ausfälle|a;77;1000;0|b;77;1000;1|c;80;2000;2",
        "Испытано, шт.;Продолжительность испытаний, ч;Отказало, шт.|77;1000;0|77;1000;1|80;2000;2",
        "Lot,Duration (kh),SS,Passed|1,1,77,77|2,1,77,76|3,2,80,78",
        "Hours,Pass,Fail,Date code|1000,77,0,2412|1000,76,1,2413|2000,78,2,2415",
        "Hours,Result|1000,77/0|1000,77/1|2000,80/2",
        "Hours,Tulos,Date code|1000,0 / 77,12/23|1000,1 / 77*,14/23|2000,2 / 80,15/23",
        "Hours,Pass/Fail|1000,77/0|1000,76/1|2000,78/2",
        "Hours,Passed/Tested|1000,77/77|1000,76/77|2000,78/80",
        "Hours,SS,Results (Fail/SS)|1000,77,0/77|1000,77,1/77|2000,80,2/80",
        "Lot,168 h,1000 h,2000 h|A,0/77,0/77,|B,1/77,0/76,-|C,0/80,1/80,1/79",
        "Los;500 Std.;1000 Std.;2000 Std.|A;77/0;77/0;|B;77/0;77/1;|C;80/0;80/0;80/2",
        "Lot,Rejects / sample,,|,500 h,1000 h,2000 h|A,0/77,0/77,|B,0/77,1/77,|C,0/80,0/80,2/80",
        "Lot,SS,500,1000,2000|A,77,0,0,|B,77,1,0,|C,80,0,0,2",
        "Lot,Test,Quantity,|,time (h),Tested,Failed|A,1000,77,0|B,1000,77,1|C,2000,80,2",
        "Партия;Время, ч;Количество, шт.;|;;испытано;отказало|1;2;3;4|А;1000;77;0|Б;1000;77;1|В;2000;80;2",
        "Sample,Test,Number of|size,hours,failures|77,1000,0|77,1000,1|80,2000,2",
        "Lots,SS,Hours,Device hours,Fails|7,11,1000,77000,0|1,77,1000,77000,1|2,40,2000,160000,2",
        "Lots,SS/lot,Hours,Rej|7,11,1000,0|1,77,1000,1|2,40,2000,2",
        "Units,Hours,Fails|,x1000,|77,1,0|77,1,1|80,2,2",
        "Lot,1000 h,2000 h|A,0/77,|B,1/77,|C,0/80,2/80|Total,1/234,2/80",
        "Lot,Hours,Rej/SS|A,1000,0/77|B,1000,1/77|C,2000,2/80|Yhteensä,,3/234",
        "Hours,Lot 1,Lot 2|1000,0/70,0/7|1000,0/7,1/70|2000,2/80,",
        "Year,Units,Device-hours x 1E6,Fails|2022,77,0.077,0|2023,77,0.077,1|2024,80,0.16,2",
        "Test,SS,Hours,Fails|HTOL-1,77,1000,0|HTOL-2,77,1000,1|HTOL B,80,2000,2",
        "SS,Hours,Fails|7 x 11,1000,0|77,1000,1|2×40,2000,2",
        "Lot,SS,Hours,Fails|A1,77,1000,0|A2,77,1000,1|A3,80,2000,2|Keskim.,78,1333.3,1|Suurin,80,2000,2",
    ],
)  # fmt: skip
def test_the_same_lots(text):
    data = counts(text)
    assert (lots(data), doubts(data)) == (TWIN, "")


@pytest.mark.parametrize("header", ["k", "M", "Fails @1000", "Fails (1000 h)"])
def test_a_letter_or_a_time_in_a_header_is_no_multiple(header):
    assert lots(counts(f"n,Hours,{header}|77,1000,1", columns={"failures": header})) == [[77, 1000, 1]]


def test_read_outs_down_the_rows_are_one_lot():
    data = counts("Readpoint (h),SS,Rej|168,77,2|500,75,1|1000,74,1")
    assert (lots(data), doubts(data)) == ([[77, 1000, 4]], "")
    by_chance = "Hours,SS,Rej|500,77,2|1000,75,0"
    separate = counts(by_chance, **following(complaint(counts, by_chance), "pass"))
    assert (lots(separate), doubts(separate)) == ([[77, 500, 2], [75, 1000, 0]], "")


def test_a_duty_cycle_is_raised():
    assert "'Duty cycle'" in doubts(parts("Part,Qty,FIT,Duty cycle|R1,10,0.5,50%|C1,4,2,50%"))


def test_units_withdrawn_at_a_read_point_keep_their_own_hours():
    assert lots(counts("Lot,168 h,1000 h|A,1/77,1/70")) == [[6, 168, 0], [71, 1000, 2]]


@pytest.mark.parametrize("header", ["# Lots", "Eriä", "Anzahl Lose"])
def test_a_number_of_lots_is_raised_and_settled(header):
    text = f"{header},SS,Hours,Fails|3,77,1000,0|2,77,1000,1"
    message = complaint(counts, text)
    for cue, units in (("pass", [231, 154]), ("if not", [77, 77])):
        data = counts(text, **following(message, cue))
        assert (data.units.tolist(), doubts(data)) == (units, "")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Units,Device hours,Fails|77,0.077,0|80,0.16,2", "less than an hour"),
        ("Units,Device hours (m),Fails|77,0.077,0", "not in 'm h'"),
        ("Units,Hours,Failures per million|77,1000,3", "no failures column|not a plain count"),
        ("Hours,Result|1000,77/77|1000,76/77", "not clear which"),
        ("Hours,Result|1000,0/77|1000,77/1", "row 2|not clear"),
        ("Hours,Result|1000,77/0|1000,76/1", "units that passed"),
        ("Lots/SS,Hours,Rej|3/231,1000,0", "not the failures in"),
        ("Units,Device hours (tuhat),Fails|7,77,0", "'tuhat'"),
        ("Device hours in millions|Units,Device hours,Fails|77,770,0", "'millions'"),
        ("Партия;Время, ч;Количество;Отказов|A;168;77;0|A;500;77;1", "several times"),
        ("Test,SS,Hours,Fails|HTOL,77,1000,0|HAST,77,96,1", "'HTOL', 'HAST'.*pooled"),
        ("SS,Hours,Fails,Param. fails|77,1000,1,1|77,1000,0,1", "'Param. fails' were not counted"),
        ("Lot,168 h,500 h|A,1/77,1/77", "running totals"),
        ("Lot,168 h,500 h|A,0/77,0/90", "row 2, column '500 h'.*more units"),
        ("Lot,SS,168 h,500 h|A,77,77,76", "units that passed"),
    ],
)
def test_doubtful_lots(text, cause):
    assert re.search(cause, complaint(counts, text))


def total(listed):
    return float(listed.quantity @ (listed.fit * listed.factor))


@pytest.mark.parametrize(
    ("header", "fits"),
    [
        ("Failure rate (FIT)", 1), ("λp (FPMH)", 1e3), ("Failure rate (/10^6 h)", 1e3), ("Lambda [1/h]", 1e9),
        ("Failures per million hours", 1e3), ("Failure rate (%/1000 h)", 1e4), ("Ausfallrate [10⁻⁹/h]", 1),
        ("Интенсивность отказов, 10⁻⁶ 1/ч", 1e3), ("λ·10⁶, 1/ч", 1e3), ("Rate (per year)", 1e9 / 8760),
        ("Vikataajuus (1E-6/h)", 1e3), ("Rate (h⁻¹)", 1e9), ("FIT (per 10^9 h)", 1), ("rate_per_1e6h", 1e3),
        ("Rate (x10-6/h)", 1e3), ("λ0, 1/ч", 1e9), ("FIT (298 K)", 1), ("FIT (x1000)", 1e3),
    ],
)  # fmt: skip
def test_rates_in_any_unit(header, fits):
    text = f"Part;Qty;{header}|R1;40;{0.5 / fits:.12e}|C1;10;{2 / fits:.12e}|U1;1;{30 / fits:.12e}"
    for columns in ({}, {"fit": header}):
        assert total(parts(text, columns=columns)) == pytest.approx(70)


@pytest.mark.parametrize(
    "text",
    [
        "Part,Qty,FIT,Quality factor,Environment factor,Price|L,2,15,1,3,0.4|Q,4,10,2,2.5,1.2",
        "Bauteil;Anzahl;Ausfallrate [FIT];πQ;Temperaturfaktor|L;2;15;1;3|Q;4;10;2;2,5",
        "Элемент;Кол-во, шт.;Интенсивность отказов, FIT;Кэ;Кр|L;2;15;1;3|Q;4;10;2;2,5",
        "Part,Qty,FIT,aa,bb,Pins,Yhteensä|L,2,15,1,3,2,90|Q,4,10,2,2.5,3,200",
        "Part,Qty,Rate,Unit,piCV|L,2,15,FIT,3|Q,4,0.01,FPMH,5",
        "Part,Qty,Failure rate,Temp (°C)|L,2,45 FIT,55|Q,4,50 FIT,70",
        "Part,Qty,FIT,Total FIT|L,2,45,90|Q,4,50,200",
    ],
)
def test_factors_by_name_or_by_their_total(text):
    listed = parts(text)
    assert (total(listed), doubts(listed)) == (pytest.approx(290), "")


def test_advice_on_parts_is_safe():
    text = "Part,Qty,FIT,Laatu,Temperature|L,2,15,1,3|Q,4,10,2,2.5"
    message = complaint(parts, text)
    assert message in [warning.message for warning in relfit.parts(parts(text)).warnings]
    for cue, fit in (("multiply", 290), ("if none", 70)):
        listed = parts(text, **following(message, cue))
        assert (total(listed), doubts(listed)) == (fit, "")
    text = "Part,Qty,Failure rate|L,2,0.035"
    for cue, fit in (("pass", 0.07), (", or", 70)):
        assert total(parts(text, **following(complaint(parts, text), cue))) == pytest.approx(fit)
