"""Degradation tables in many forms, against the paths that they were written from."""

import re

import numpy as np
import pytest
from reading_samples import complaint, degradation, doubts, following, paths

TIMES = (0, 500, 1000)
VALUES = np.array([[100.3, 98.1, 95.2], [101.9, 99.6, 97.7], [99.2, 96.4, 94.1], [102.6, 101.5, 96.8]])
TWIN = [
    [unit, time, value] for unit, row in enumerate(VALUES) for time, value in zip(TIMES, row, strict=True)
]
MEAN, SD = VALUES.mean(axis=0).round(2), VALUES.std(axis=0, ddof=1).round(2)
SPECIMENS = {f"D{unit + 1}": row for unit, row in enumerate(VALUES)}
NAMED = dict(zip(("Anna", "Bert", "Cleo", "Dirk"), VALUES, strict=True))


def wide(rows, header="Sample,0 h,500 h,1000 h"):
    return "|".join([header, *(",".join(map(str, [name, *row])) for name, row in rows.items())])


def long(rows, header="unit,time,value", times=TIMES, row="{},{},{}"):
    cells = [(name, *reading) for name, values in rows.items() for reading in zip(times, values, strict=True)]
    return "|".join([header, *(row.format(*each) for each in cells)])


def by_time(rows):
    columns = np.column_stack([TIMES, *rows.values()])
    return "|".join([",".join(["Hours", *rows]), *(",".join(map(str, row)) for row in columns)])


@pytest.mark.parametrize("form", [wide, long, by_time])
@pytest.mark.parametrize(
    "rows",
    [
        SPECIMENS | {"Mittelwert": MEAN, "Standardabw.": SD},
        {"keskiarvo": MEAN, "hajonta": SD} | SPECIMENS,
        {"suurin": VALUES.max(axis=0)} | SPECIMENS | {"pienin": VALUES.min(axis=0)},
        SPECIMENS | {"Ø": MEAN},
        SPECIMENS | {"中央値": np.median(VALUES, axis=0).round(2)},
        SPECIMENS | {"x̄": MEAN, "s": SD, "n": [4, 4, 4]},
        {"yläraja": [110] * 3, "alaraja": [90] * 3} | SPECIMENS | {"Avg": MEAN},
        SPECIMENS | {"Mean (n=4)": MEAN, "Limit 1": [70] * 3},
        SPECIMENS | {"Норма": [70] * 3},
        {"Max": [120] * 3, "Min": [80] * 3} | SPECIMENS,
    ],
    ids=lambda rows: "-".join(rows),
)
def test_summaries_and_limits_are_set_aside_and_named(form, rows):
    data = degradation(form(rows))
    assert (paths(data), doubts(data)) == (TWIN, "")
    assert all(f"'{name}'" in " ".join(data.source.notes) for name in set(rows) - set(SPECIMENS))


ISO = ("2024-03-01 08:00", "2024-03-22 04:00", "2024-04-12 00:00")
BOTH = long(SPECIMENS, "DUT,Hours,{},Value", row="{},{},Vth,{}") + long(SPECIMENS, "", row="{},{},Idss,1{}")
IN_LOTS = {
    f"{lot},{name}": row
    for lot, one, other in (("X", *VALUES[:2]), ("Y", *VALUES[2:]))
    for name, row in (("D1", one), ("D2", other), ("Mean", (one + other) / 2))
}
TWO_WIDE = {name: [*row, *row / 2] for name, row in SPECIMENS.items()}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (wide(SPECIMENS | {"": MEAN}), {}),
        (wide({"Date": ISO} | SPECIMENS), {}),
        (wide(SPECIMENS, "Образец,0 ч,500 ч,1000 ч|А,1,2,3"), {}),
        (wide(SPECIMENS, "Proov,0 tundi,500 tundi,1000 tundi"), {}),
        (long(SPECIMENS, "DUT,Päivä,Kello,Vth", [moment.replace(" ", ",") for moment in ISO]), {}),
        (wide(SPECIMENS, "Sample,0,500,1000|,h,h,h"), {}),
        (wide(NAMED | {"keskiarvo": MEAN, "hajonta": SD}), {}),
        (wide(IN_LOTS, "Lot,Serial,0,500,1000"), {}),
        (wide(SPECIMENS, "Образец,0 ч,500 ч,1000 ч|1,2,3,4"), {}),
        (wide(SPECIMENS, "Probe,Lichtstrom (lm),,|,0 h,500 h,1000 h"), {}),
        (wide(SPECIMENS, f"Serial,{','.join(ISO)}"), {}),
        (long(SPECIMENS, "Akku,Zeit [h],Kapazität"), {}),
        (long(dict(enumerate(VALUES, 1)), "Kenno,Aika (h),Jännite"), {}),
        (long(SPECIMENS, "DUT,Timestamp,Vth", ISO), {}),
        (long(SPECIMENS, "DUT,Aika,Vth", ("01.03.2024 08:00", "22.03.2024 04:00", "12.04.2024 00:00")), {}),
        (long(SPECIMENS, "DUT,Date,Time,Vth", [moment.replace(" ", ",") for moment in ISO]), {}),
        (long(SPECIMENS, "DUT,Time (ms),Vth", [1709280000000 + 3600000 * time for time in TIMES]), {}),
        (long(SPECIMENS, "DUT,Date,Vth", [45352.25 + time / 24 for time in TIMES]), {}),
        (long(SPECIMENS, "DUT,Elapsed time,Vth", ("0:00:00", "500:00:00", "1000:00:00")), {}),
        (re.sub(r"D\d,(?=[15])", ",", long(SPECIMENS)), {}),
        (long(SPECIMENS, "DUT,Hours,Leakage (nA)", row="{},{},{} nA").replace("95.2 nA", "0.0952 µA"), {}),
        (long(SPECIMENS, "DUT,Hours,Ток (нА),Unit", row="{},{},{},нА").replace("95.2,нА", "0.0952,мкА"), {}),
        (BOTH.format("Parameter"), {"parameter": "Vth"}),
        (BOTH.format("Suure"), {"parameter": "vth"}),
        (long(SPECIMENS, "DUT,Hours,Vth (V),Idss (mA)", row="{0},{1},{2},1{2}"), {"parameter": "Vth"}),
        (wide(TWO_WIDE, "id,Vth_0h,Vth_500h,Vth_1000h,Id_0h,Id_500h,Id_1000h"), {"parameter": "Vth"}),
        (wide(TWO_WIDE, "id,Vth (V),,,Id (A),,|,0 h,500 h,1000 h,0 h,500 h,1000 h"), {"parameter": "Vth"}),
    ],
)
def test_the_same_paths(text, options):
    data = degradation(text, **options)
    assert (paths(data), doubts(data)) == (TWIN, "")


@pytest.mark.parametrize(
    "text",
    [
        BOTH.format("Параметр"),
        BOTH.format("Suure"),
        long(SPECIMENS, "DUT,Hours,Vth (V),Idss (mA)", row="{0},{1},{2},1{2}"),
        wide(TWO_WIDE, "id,Vth_0h,Vth_500h,Vth_1000h,Id_0h,Id_500h,Id_1000h"),
        wide(TWO_WIDE, "id,0 h (V),500 h (V),1000 h (V),0 h (A),500 h (A),1000 h (A)"),
    ],
)
def test_several_parameters_are_listed_and_one_is_chosen(text):
    assert paths(degradation(text, **following(complaint(degradation, text), "several parameters"))) == TWIN
    assert re.search(
        "no single parameter 'Gain'|several parameters", complaint(degradation, text, parameter="Gain")
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (long(SPECIMENS).replace("D3,500", "d-03,500"), "one specimen: 'D3', 'd-03'"),
        (long({f"C{at}": row for at, row in enumerate(VALUES)}).replace("C3,500", "С3,500"), "one specimen"),
        (long(SPECIMENS, "DUT,Time,Vth", [45352.25 + time / 24 for time in TIMES]), "spreadsheet's dates"),
        (
            long(SPECIMENS, "DUT,Hours,Value,Einheit", row="{},{},{},nA").replace("95.2,nA", "0.0952,uA"),
            "in nA",
        ),
        (
            wide({n: [a, b, c / 1000] for n, (a, b, c) in SPECIMENS.items()}, "id,0 (mV),500 (mV),1000 (V)"),
            "in mV",
        ),
    ],
)
def test_weak_evidence_is_followed_with_a_warning(text, cause):
    data = degradation(text)
    assert paths(data) == TWIN
    assert cause in doubts(data)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *(
            (long(SPECIMENS).replace("96.4", code), "ow 9, column 'value'")
            for code in ("-9.9e37", "9999", "-999", "65535", "0", "1e12")
        ),
        (wide(SPECIMENS).replace("96.4", "999.9"), "Row 4, column '500 h'"),
        (wide(SPECIMENS | {"D5": MEAN}), "'D5'.* equals the mean"),
        (wide(SPECIMENS | {"D5": [90] * 3}), "'D5' is 90 at every time"),
        (wide(SPECIMENS | {"Mean": MEAN + 9}), "'Mean' was set aside for its name"),
        (wide(SPECIMENS, "id,0 h (V),500 h (A),1000 h (A)"), "in A, and others in V"),
        (wide({n: [4 * a, b, c] for n, (a, b, c) in SPECIMENS.items()}), "look like percentages"),
        (
            wide(
                {n: [a, b / 99, c / 99] for n, (a, b, c) in SPECIMENS.items()},
                "id,0 h (lm),500 h (%),1000 h (%)",
            ),
            "one unit",
        ),
        (wide(SPECIMENS | {"Drift": [0, -2.5, -4.6]}), "'Drift' was read as a specimen"),
        (wide(SPECIMENS | {"Vertailu": [101.2, 101.0, 101.3]}), "'Vertailu'.*not under stress"),
        (long(SPECIMENS | {"Ref 1": [101.2, 99.0, 96.3]}), "'Ref 1'.*not under stress"),
        (long(SPECIMENS).replace("94.1", "0.0941"), "Row 10, column 'value'.*1,000 times"),
        (wide(SPECIMENS, "id,До испытаний,500 h,1000 h"), "'До испытаний'.*no time"),
        (long(SPECIMENS, "DUT,Uhrzeit,Vth", ("08:00", "12:00", "16:30")), "within one day"),
        (wide(SPECIMENS, "id,Alku,500 h,1000 h"), "'Alku'.*first readings"),
        (long(SPECIMENS, "DUT,Time,Vth", ("08:00:00", "12:00:00", "16:30:00")), "within one day"),
        (long(SPECIMENS, "DUT,Time,Vth", ("20:00:00", "23:00:00", "02:00:00")), "row 4.*earlier in the day"),
        (long(SPECIMENS, "DUT,Time,Vth", ISO).replace("|D4,2024-03-01 08:00,102.6", ""), "different moments"),
        ("Hours,Suure,Value|0,Vf,3|0,Flux,100|5,Vf,3.1|5,Flux,98|9,Vf,3.2|9,Flux,95", "differ widely"),
        ("id,time,value,Kerroin|a,0,800,1e-9|a,5,1.2,1e-6", "multiplier"),
    ],
)
def test_doubtful_readings_are_raised(text, cause):
    assert re.search(cause, complaint(degradation, text))


def test_names_that_recur_in_each_oven_are_settled_as_lots():
    text = long({"D1": VALUES[0], "D2": VALUES[1]}, "id,time,value,temp_c", row="{},{},{},85")
    text += long({"D1": VALUES[2], "D2": VALUES[3]}, "", row="{},{},{},125")
    assert paths(degradation(text, **following(complaint(degradation, text), "different specimens"))) == TWIN


def test_one_reading_a_time_is_one_curve_and_several_are_destructive():
    assert degradation("Hours,Flux|0,100|500,98|900,97").units == 1
    assert degradation("Hours,Flux|0,100|500,98|900,97", columns={"unit": None}).units == 3
    assert degradation("Hours,Tag,Strength|0,s1,100|500,s2,98|900,s3,97").units == 3
    assert degradation("Hours,Strength|0,100|0,101|500,98|500,97").units == 4
    assert degradation("Batch,Hours,Strength|A,0,100|A,0,101|A,500,98|A,500,97").units == 4
