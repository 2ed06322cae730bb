"""What the reader makes of awkward tables, and where it must stop. In these tables, '|' ends a line."""

import argparse
import io
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relfit
from relfit.cli.reading import add_reading, reading_arguments
from relfit.reading.counts.read import temperature_column


def reader(name):
    return lambda text, **options: getattr(relfit, name)(io.StringIO(text.replace("|", "\n")), **options)


life, counts, degradation = map(reader, ("read_life", "read_counts", "read_degradation"))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,status|5,1|7,0", {}),
        ("time,event|5,1.0|7,0.0", {}),
        ("time,Failed?|5,Yes|7,no", {}),
        ("time,failed|5,T|7,F", {}),
        ("time,censored|5,0|7,1", {}),
        ("time,suspended|5,FALSE|7,TRUE", {}),
        ("time,censored|5,F|7,T", {}),
        ("time,censored|5,F|7,C", {}),
        ("time,Status (0 = failed)|5,0|7,1", {}),
        ("time,Status (1=censored)|5,0|7,1", {}),
        ("time,Status (0/1)|5,1|7,0", {}),
        ("time,Result|5,Fail|7,Pass", {}),
        ("time,Type|5,Failure|7,Right censored", {}),
        ("time,State,Status|5,Ohio,F|7,Utah,S", {}),
        ("time|5|7+", {}),
        ("time|5|> 7", {}),
        ("5|7+", {}),
        ("time status|5 F|7 S", {}),
        ("Hours,Failures,Suspensions|5,1,0|7,0,1", {}),
        ("Time,Hours,status|10:30,5,F|11:45,7,S", {}),
        ("time,Year,status|5,2019,F|7,2020,S", {}),
        ("time,status,Frequency (Hz)|5,F,50|7,S,60", {}),
        ("# by hand|time,status|5,F|# 6,F|7,S", {}),
        ("time,status|5,F|time,status|7,S", {}),
        ("Life|Time,10:30||Test time (h),1000||time,status|5,F|7,S", {}),
        ("time,status,count|5,F,1|7,S,1|,,2", {}),
        ("time,status,count|5,F,1|7,S,1|Total,,2", {}),
        ("time,status,count|5,F,1|7,S,1|12,Total,2", {}),
        ("id,time,status|a,5,F|Subtotal,5,|b,7,S|Subtotal,7,|Total,12,|Mean,6,", {}),
        ("Время, ч;Состояние|5;отказ|7;исправен", {}),
        ("time,cens|5,0|7,1", {"failure_value": 0}),
        ("time,status|5,2|7,1", {"failure_value": "2"}),
        ("time,mode|5,short|7,", {"columns": {"status": "mode"}, "failure_value": ["short", "open"]}),
        ("a,b|5,F|7,S", {"columns": {"time": "A", "status": "b"}}),
        ("5,F|7,S", {"columns": {"time": "A", "status": "B"}}),
        ("start,end,status|01/02/2024,06/02/2024,F|10/02/2024,17/02/2024,S", {}),
        ("start,end,status|02/01/24,02/06/24,F|02/10/24,02/17/24,S", {}),
        ("start,end,status|01.02.2024,06.02.2024,F|01.02.2024,08.02.2024,S", {"date_order": "dmy"}),
        ('Installed,Removed,status|28-Feb-2024,4 March 2024,F|"Dec 30, 2023",2024-01-06,S', {}),
    ],
)
def test_a_failure_at_5_and_a_survivor_at_7(text, options):
    data = life(text, **options)
    assert (data.lower.tolist(), data.upper.tolist(), data.count.tolist()) == ([5, 7], [5, np.inf], [1, 1])


@pytest.mark.parametrize(
    ("text", "options", "times"),
    [
        ("time,status|1.234,F|2.345,F", {}, [1.234, 2.345]),
        ("time|1.234|2.345", {}, [1.234, 2.345]),
        ("Time, h|198,5|421,75", {}, [198.5, 421.75]),
        ("time;status|1,234;F|2,5;F", {}, [1.234, 2.5]),
        ("time;volts|1.234;2,5|2.345;3,5", {}, [1234, 2345]),
        ("time;status|1,234;F", {"decimal": "comma"}, [1.234]),
        ("time;status|1,234;F", {"decimal": "."}, [1234]),
        ('time,status|450,F|"1,150",F', {}, [450, 1150]),
        ("time|1 234|1 234 567,5", {}, [1234, 1234567.5]),
        ("time|1.5E+03|2e3", {}, [1500, 2000]),
        ("time|450 h|1000 hrs", {}, [450, 1000]),
        ("mode,time,status|Partial,5,F|Total,7,F", {}, [5, 7]),
        ("time,mode,status|5,Partial,F|6,Total,F|11,Total,F", {}, [5, 6, 11]),
        ("time,status|100,1|200,1|300,1", {}, [100, 200, 300]),
        ("lower,upper,count|0,100,1|100,200,1|200,300,1|300,,3", {}, [0, 100, 200, 300]),
        ("start,end|2024-01-01 08:00,2024-01-02 9:30 PM", {}, [37.5]),
        ("start,end|2024-01-01T00:00+02:00,2024-01-01T00:00Z", {}, [2]),
        ("start,end|2024-01-01,2024-01-03", {"time_unit": "hours"}, [48]),
    ],
)
def test_times(text, options, times):
    assert life(text, **options).lower.tolist() == times


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("time|5", None),
        ("Time [Hrs]|5", "h"),
        ("time_min|5", "min"),
        ("Time in days|5", "days"),
        ("Cycles to failure|5", "cycles"),
        ("Time (1000 h)|5", "1000 h"),
        ("Hours (x1000)|5", "x1000 h"),
        ("Million cycles|5", "million cycles"),
        ("time,status|h,|5,F", "h"),
        ("time,units|5,weeks|6,weeks", "weeks"),
    ],
)
def test_time_unit(text, unit):
    assert life(text).time_unit == unit


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (life, "", "is empty"),
        (life, "time,status", "no rows of data"),
        (life, "Title||time,status|5,F|-3,F", "row 5, column 'time'.*negative"),
        (life, "time,status|5,F|,F|7,S", "row 3, column 'time'.*blank"),
        (life, "time,status|,S|5,F|7,S", "row 2, column 'time'.*blank"),
        (life, "time,status|5,F|7,S|,F", "row 4, column 'time'.*blank"),
        (life, "id,time|a,5|b,7|c,", "row 4, column 'time'.*blank"),
        (life, "time|5|7|soon", "row 4.*'soon' is not a number"),
        (life, "time|5|1.5k", "row 3.*not a number"),
        (life, "time|5|1_000", "row 3.*not a number"),
        (life, "time|5 h|2 days", "row 3.*one unit"),
        (life, "time,unit|5,h|5,h|2,days", "row 4.*one unit"),
        (life, "time,status|5,F|7,maybe", "row 3, column 'status'.*'maybe'"),
        (life, "time,status|5,F|7,", "row 3, column 'status'.*blank"),
        (life, "time,status|5,F|7+,F", "row 3.*contradicts"),
        (life, "time,status,Qty|5,F,1.5", "row 2, column 'Qty'.*whole"),
        (life, "From,To|5,9|7,6", "row 3, column 'To'.*below"),
        (life, "lower,upper,status|0,9,censored", "row 2.*no upper end"),
        (life, "time,entry|5,1|7,8", "row 3, column 'entry'"),
        (life, "time;status|1,234;F", "row 2.*--decimal"),
        (life, "time\tstatus|1.234\tF", "row 2.*--decimal"),
        (life, 'time,status|"1,234",F', "row 2.*--decimal"),
        (life, "time;status|1,5;F|2.5;F", "row 3.*alike"),
        (life, "time,count|5,1|7,5,1", "row 3.*3 cells under 2"),
        (life, 'time,note|5,"a|6,b|7,"c|8,d', "row 2.*quotation"),
        (life, "time,hours|5,6", "'time', 'hours'.*--column time="),
        (life, "time,time|5,6", "--column time="),
        (life, "foo,bar|5,6", "no time column.*'foo', 'bar'"),
        (life, "time,x|5,1|7,0", "column 'x'.*--column status=x"),
        (life, "time,remark|5,cracked|7,still running", "--column status=remark"),
        (life, "time,Failure mode|5,open|6,short|7,none", "status=Failure mode"),
        (life, "time,censor|5,1|7,0", "--failure-value"),
        (life, "time,state|5,1|7,0", "--failure-value"),
        (life, "time,status|5,1|7,2", "--failure-value"),
        (life, "time,Status (1: up)|5,1|7,0", "--failure-value"),
        (life, "time,status,weight|5,F,1|7,S,30", "--column count=weight"),
        (life, "n,time|1,5|2,6|3,7|4,9", "--column count=none"),
        (life, "entry,time|1,5|2,6|3,7|4,9", "--column entry=none"),
        (life, "hours,units,failures|1000,77,1|2000,77,0", "relfit counts"),
        (life, "start,stop,event|1,5,1|2,7,0", "entry=start"),
        (life, "start,end|01/02/2024,05/03/2024", "row 2.*--date-order"),
        (life, "start,end|13/02/2024,03/14/2024", "row 2.*not in the order"),
        (life, "start,end|2024-01-02,2024-02-30", "row 2, column 'end'"),
        (life, "start,end|2024-01-02,2024-01-01", "before the start"),
        (life, "start,end|2024-01-02,2024-02-01|2024-01-02,", "row 3, column 'end'.*blank"),
        (life, "a,b|5,F|6,F||time,status|7,S", "row 2.*above the header"),
        (counts, "units,hours,Rejects|5,100,1|5,100,6", "row 3, column 'Rejects'.*more than"),
        (counts, "units,hours,failures (%)|50,100,2", "not a plain count"),
        (counts, "units,failures|5,1", "no test time"),
        (counts, "units,Duration (cycles),failures|5,100,1", "not in 'cycles'"),
        (counts, "units,hours,edh,failures|5,100,9000,1", "hours=hours or --column edh=edh"),
        (counts, "lot,units,hours,failures|A,5,100,1|B,6,100,1|Total,12,300,3", "row 4.*summary"),
        (counts, "lot,test,n,hours,r|A,HTOL,5,100,0|B,HTOL,6,100,0|Total,HTOL,11,100,0", "row 4.*summary"),
        (counts, "lot,n,hours,r|A,5,100,0|B,6,100,1|,11,100,1", "row 4.*sum of its column"),
        (counts, "lot,n,edh,r|A,5,100,0|B,6,100,1|C,1,9,0|Totaal,12,209,1", "row 5.*sum of its column"),
        (counts, "units,edh,failures|5,100,1|6,200,1|11,300,2", "row 4.*sum of its column"),
        (degradation, "unit,time,value|a,0,1|a,0,2", "row 3, column 'time'.*second reading"),
        (degradation, "unit,time,value|a,0,1|,5,2", "row 3, column 'unit'"),
        (degradation, "unit,0,500|a,1,2|b,1,oops", "row 3, column '500'"),
        (degradation, "unit,0,500|a,1,2|a,1,3", "row 3, column '0'.*second reading"),
        (degradation, "unit,0,500,500|a,1,2,3", "same time"),
        (degradation, "unit,Initial,500,1000|a,1,2,3", "column 'Initial'.*no time"),
        (degradation, "unit,0,500,1k|a,1,2,3", "column '1k'.*no time"),
        (degradation, "unit,t1,t2,t3|a,1,2,3", "no time column"),
        (degradation, "A1,0,0.62|A1,500,0.66", "no header"),
        (degradation, "1,0,0.62|1,500,0.66", "no header"),
        (degradation, "unit,time,r,c|a,0,1,2|a,5,2,3", "--column value="),
        (degradation, "laser,time,value|a,0,1|a,5,2|b,0,1|b,5,3", "--column unit=laser"),
    ],
)
def test_refusals_name_the_place_and_the_fix(read, text, message):
    with pytest.raises(relfit.RelfitError, match=f"^the stream.*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"when": "Hours"}}, "not a role"),
        ({"columns": {"time": "Age"}}, "no single column 'Age'"),
        ({"time_unit": "days"}, "marked as h"),
        ({"failure_value": "broke"}, "no row has"),
        ({"sheet": "Data"}, "not a workbook"),
        ({"decimal": ";"}, "decimal mark"),
        ({"numeric": ["temp_c"]}, r"row 3, column 'Temp \(°C\)'.*blank"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(relfit.RelfitError, match=message):
        life("Hours,status,Temp (°C)|5,F,85|7,S,", **options)


def test_the_source_says_how_the_file_was_understood():
    data = life("Fans|Hours,censored,Part,Note,kV|5,0,007,new,|7,1,7,,2.5|Total,1", labels=["part"])
    assert data.source.columns == {"time": "Hours", "status": "censored"}
    notes = " ".join(data.source.notes)
    for fact in ("row 1 ('Fans')", "row 5 ('Total')", "'0' as a failure and '1' as a survivor"):
        assert fact in notes
    assert data.covariates["Part"].tolist() == ["007", "7"]
    assert data.covariates["Note"].tolist() == ["new", ""]
    np.testing.assert_array_equal(data.covariates["kV"], [np.nan, 2.5])
    assert "every unit was read as failed" in life("time,x|5,1|7,0", labels=["x"]).source.notes[0]


def test_left_censoring_and_entry_in_another_unit():
    data = life("Time (h),Entry (days)|<24,0|100,2")
    assert (data.lower.tolist(), data.upper.tolist(), data.entry.tolist()) == ([0, 100], [24, 100], [0, 48])


def test_warnings_are_sent_once():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        life("time|0|5|7")
        degradation("unit,0,500|a,1,|b,1,2")
    assert [each.message.code for each in caught] == ["dead_on_arrival", "missing_readings"]


def test_counts_are_in_hours():
    assert counts("n,Duration (days),r|77,10,1").hours.tolist() == [240]
    assert counts("n,time,r|77,2,1", time_unit="weeks").hours.tolist() == [336]
    assert "read as hours" in counts("n,time,r|77,2,1").source.notes[0]
    assert counts("Qty,Test hours,Device hours,Fails|10,100,1000,1").edh.tolist() == [1000]
    assert counts('units,hours,failures|"26,980","1,000",12').edh.tolist() == [26_980_000]


def test_an_unlabelled_total_of_lots():
    lots = "lot,n,edh,r|A,77,7700,0|B,77,7700,1|{},154,15400,1"
    assert counts(lots.format("")).units.tolist() == [77, 77]
    assert counts("lot,n,hours,r|HTOL,77,100,0|Total dose,77,100,1").units.tolist() == [77, 77]
    assert counts(lots.format("C")).units.tolist() == [77, 77, 154]


def test_temperature_column():
    for name in ("temp_c", "Temp (°C)", "Test temperature", "Tj [K]", "T (°C)", "Oven temp, deg F"):
        assert temperature_column(["lot", name, "Use temp (°C)", "Temp range"]) == name
    assert temperature_column(["lot", "template"]) is None
    with pytest.raises(relfit.RelfitError, match="'Ta', 'Tj'"):
        temperature_column(["Ta", "Tj"])


@pytest.mark.parametrize(
    "text",
    [
        "unit,time,y|a,0,1|a,500,2|b,0,3|b,500,4",
        "Sample,Hours,Drift (%),ohms|a,0,1,9|a,500,2,9|b,0,3,8|b,500,4,8",
        "Lot,Serial,time,value|X,1,0,1|X,1,500,2|Y,1,0,3|Y,1,500,4",
        "unit,0,500|a,1,2|b,3,4|Mean,2,3|SD,1.41,1.41",
        "Run 7||,Time (h)|,0,500|a,1,2|b,3,4",
        "Serial,Time (h),|,0,500|a,1,2|b,3,4",
        "0,500|1,2|3,4",
        "id,R_0h,R_500h|a,1,2|b,3,4",
        "id,Day 0,Day 500|a,1,2|b,3,4",
        "id,0 (mV),500 (mV)|a,1,2|b,3,4",
        "Hours,DUT 1,DUT 2|0,1,3|500,2,4",
    ],
)
def test_two_paths(text):
    data = degradation(text)
    assert data.specimen.tolist() == [0, 0, 1, 1]
    assert (data.time.tolist(), data.value.tolist()) == ([0, 500, 0, 500], [1, 2, 3, 4])


def test_destructive_readings_are_each_a_specimen():
    data = degradation("Weeks,Temp (°C),Strength|0,50,70|2,50,66|0,60,71|2,60,60")
    assert (data.units, data.time_unit, data.value.tolist()) == (4, "weeks", [70, 66, 71, 60])


WORDS = "time status count unit value lower upper start end hours failures units Total Mean F S NA # h (h)"
CELLS = st.sampled_from(
    [
        *WORDS.split(),
        "0",
        "1",
        "500",
        "1,234",
        "2.5",
        "7+",
        "-1",
        "1e999",
        '"',
        "2024-01-02",
        "1/2/24",
        "---",
        "",
    ]
)


@settings(max_examples=150)
@given(st.lists(st.lists(CELLS, max_size=4), max_size=5), st.sampled_from(",;\t "))
def test_any_table_is_read_or_refused(rows, delimiter):
    text = "|".join(delimiter.join(row) for row in rows)
    for read in (life, counts, degradation):
        try:
            assert read(text).source.columns is not None
        except relfit.RelfitError as error:
            assert str(error).startswith("the stream")


def test_command_line_options():
    parser = argparse.ArgumentParser()
    add_reading(parser, life=True)
    assert reading_arguments(parser.parse_args([])) == {}
    flags = ["--column", "status=Flag (a=b)", "--column", "count=none", "--failure-value", "0"]
    options = reading_arguments(parser.parse_args([*flags, "--delimiter", "tab", "--decimal", "comma"]))
    data = life("time\tFlag (a=b)\tn|1,234\t0\t9|7\t1\t9", **options)
    assert (data.upper.tolist(), data.units) == ([1.234, np.inf], 2)
