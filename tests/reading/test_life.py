"""Life tables in many forms and languages, against the lives that they were written from."""

import pickle
import re

import numpy as np
import pytest
from reading_samples import complaint, doubts, following, life, lives

import relfit

INF = np.inf
TWIN = [[450, 450], [820, 820], [1150, 1150], [2000, INF], [2000, INF], [2000, INF]]
SCATTERED = [[450, 450], [700, INF], [820, 820], [1150, 1150], [1300, INF], [2400, INF]]
INSPECTED = [[0, 168], [168, 500], [168, 500], [500, INF], [500, INF], [500, INF]]


def table(header, failed, survived, times=(2000, 2000, 2000)):
    marks = failed if isinstance(failed, tuple) else (failed,) * 3
    rows = [*zip((450, 820, 1150), marks, strict=True), *((time, survived) for time in times)]
    return "|".join([header, *(f"{time};{mark}" for time, mark in rows)])


@pytest.mark.parametrize(
    ("header", "failed", "survived"),
    [
        ("Hours;Verdict", "Failed", "Did not fail"),
        ("Hours;Comment", "Failed: short", "No failure"),
        ("Hours;End of test", "F", "S"),
        ("Hours;Result", ("short", "open", "cracked lid"), "OK"),
        ("Hours;Failure mode", ("bearing", "C", "seal"), "Suspended"),
        ("Hours;Cause", ("bearing", "rotor", "seal"), "S"),
        ("Prüfdauer [h];Bemerkung", "ausgefallen", "kein Ausfall"),
        ("Laufzeit in Stunden;Ergebnis", "n.i.O.", "i.O."),
        ("Lastwechsel;Befund", "Bruch", "Durchläufer"),
        ("Betriebsdauer (Std.);Ausfallursache", ("Lager", "Wicklung", "Lager"), "ohne Ausfall"),
        ("Время работы, ч;Исход", "отказал", "не отказал"),
        ("Наработка до отказа, часов;Вид отказа", ("износ", "обрыв", "люфт"), "без отказа"),
        ("Время испытаний, ч;Отметка", "неисправен", "работоспособен"),
        ("Наработка, ч;Отказ", "да", "нет"),
        ("Durée (h);État", "défaillant", "censuré"),
        ("Tiempo (h);Estado", "Fallo", "Suspendido"),
        ("Käyttöaika (h);Tila", "failed", "running"),
    ],
)
def test_known_words_under_any_header(header, failed, survived):
    data = life(table(header, failed, survived, (700, 1300, 2400)))
    assert (lives(data), doubts(data)) == (SCATTERED, "")


@pytest.mark.parametrize(
    ("text", "twin"),
    [
        (table("Hours;Status", "Failed", "Parked", (700, 1300, 2400)), SCATTERED),
        (table("Hours;Wynikx", "Failed", "Odstawiony", (700, 1300, 2400)), SCATTERED),
        (table("Hours;Status", "Rikki", "OK", (700, 1300, 2400)), SCATTERED),
        (table("Hours;Why", ("rotor", "hub", "hub"), "Suspended", (700, 1300, 2400)), SCATTERED),
        (table("Hours;Status", "rikki", "ehjä"), TWIN),
        (table("Hours;Tila", "rikki", "ehjä"), TWIN),
        (table("Hours;Failure mode", ("laakeri", "akseli", "laakeri"), "ehjä"), TWIN),
        ("Hours,Status,Qty|450,F,1|820,F,1|1150,F,1|2000,Parked,3", TWIN),
    ],
)
def test_unknown_words_are_read_by_structure_with_a_warning_that_can_be_settled(text, twin):
    data = life(text)
    assert lives(data) == twin
    confirmed = life(text, **following(doubts(data), "To confirm"))
    assert (lives(confirmed), doubts(confirmed)) == (twin, "")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("Hours;Tila", "rikki", "ehjä", (700, 1300, 2400)), "'Tila'"),
        (table("Hours;Huom", ("vuoto", "", "murtuma"), "", (700, 1300, 2400)), "'Huom'"),
        (table("Hours;Koodi", "1", "2", (700, 1300, 2400)), "codes the status"),
        (table("Hours;Status", ("failed", "faild", "faild"), "failed"), "'faild' is an unknown status"),
        (table("Hours;Lot", "A", "B"), "'Lot'"),
        ("Hours|450|820|2000|2000|2000", "share the longest time"),
        ("Hours,Status,Note|450,F,|820,F,exclude: fixture|900,S,", "row 3"),
        ("Hours,Status|450,F|820,F|99999,S", "Row 4.*no value"),
        ("Hours,Status|450,F|820,F|9.9E37,S", "row 4.*overflow"),
        ("Time,Status|1709280000,F|1711080000,F|1712880000,S", "dates kept as numbers"),
        ("Time,Status|45352.3,F|45371.5,F|45400,S", "dates kept as numbers"),
        ("Time,Status|08:15:00,F|11:40:00,F|17:00:00,S", "times of day"),
        ("Time,Status|2024-03-01,F|2024-04-01,S", "needs its start"),
        ("Time,Status|450:30,F|820:15,S", "hours or minutes"),
        ("Hours,Status,Alku|450,F,100.5|820,F,0|900,S,310", "entry=Alku"),
        ("Hours,Status,Failure mode|450,F,Short|820,F,short|900,S,", "'Short', 'short'"),
        ("Hours,Status|Oven A,|450,F|900,S|Oven B,|300,F|900,S", "'Oven A', 'Oven B' were pooled"),
        ("Hours,Qty|1,2|450,1|820,2", "number the columns.*--rows 3:4"),
        ("Hours,Verdict|n/a,Failed|820,Failed|900,OK", "row 2, column 'Hours'"),
        ("Month,Sold,Feb-24,Mar-24|Jan-24,9,1,1|later,9,,1", "row 3, column 'Month'"),
        ("Hours,Status|450,Failed|820,Removed: smoke|900,Censored", "row 3.*unknown status"),
        ("Hours,Qty|1,2|45,1|82,2", "number the columns"),
        ("Hours,Test end|450,aa|820,aa|700,bb|2000,bb", "'Test end'"),
        ("Hours,Status,Sample|450,F,1|820,F,1|2000,S,16", "'Sample' was read as the number"),
        ("Наработка, ч;Состояние;Изделий в группе|450;отказ;3|2000;исправен;4", "'Изделий в группе'"),
        ("Hours,Status,Unit|450,F,h|20,F,days|900,S,h", "row 3.*one unit"),
        ("Year,Result|2020,1/77|2021,1/76", "unknown status"),
        ("Hours,Failed|168,2|500,3", "add one, 'Suspensions'"),
        ("Cumulative returns|Month,Sold,Feb-24,Mar-24|Jan-24,99,3,8|Feb-24,99,,2", "running totals"),
        ("Hours,Failures,Survivors|168,1,76|500,2,70", "still on test"),
        ("Start,End|08:00:00,11:30:00|09:00:00,17:00:00", "times on one day"),
    ],
)
def test_what_cannot_be_read_is_raised(text, cause):
    assert re.search(cause, complaint(life, text))


@pytest.mark.parametrize(
    "text",
    [
        "Serial,Hours,Lot,Temp (°C),Voltage|A1,450,k,85,5|A2,820,m,85,12|A3,1150,k,125,5",
        "#,Hours,Failure mode|1,450,short|2,820,open|3,1150,short",
        "Probe;Zeit [h];Last [N]|a;450;10|b;820;20|c;1150;10",
        "Изделие;Наработка, ч|1;2|А;450|Б;820|В;1150",
        "№ п/п;Наработка до отказа, ч|1;450|2;820|3;1150|Среднее;806,7|СКО;350,2",
        "Hours,Dauer,Nombre,Q1,Q2,Qty|450,0.3,Ana,0.3,0.4,1|820,0.5,Ana,0.5,0.6,1|1150,0.1,Ana,0.2,0.1,1",
        "No.,Hours|1,450|2,820|3,1150|Mittelwert,806.7|Streuung,350.2",
        "Unit,Hours|Spec limit,400|U1,450|U2,820|U3,1150|Min,450|Median,820",
        "Unit,Hours|keskiarvo,806.67|U1,450|U2,820|U3,1150",
    ],
)
def test_harmless_rows_and_columns_raise_nothing(text):
    data = life(text)
    assert (lives(data), doubts(data)) == (TWIN[:3], "")


@pytest.mark.parametrize(
    "text",
    [
        "Failure time,Censoring time|450,|820,|1150,|,2000|,2000|,2000",
        "Ausfallzeit [h];Zensierungszeit [h];Anzahl|450;;1|820;;1|1150;;1|;2000;3",
        "Наработка до отказа, ч;Наработка до цензурирования, ч;Кол-во|450;;1|820;;1|1150;;1|;2000;3",
        "Unit,Hours to failure,Test duration (h)|a,450,2000|b,,2000|c,820,2000|d,,2000|e,1150,2000|f,,2000",
        "Unit,Failed at,Still OK at|a,450,|b,820,|c,1150,|d,,2000|e,,2000|f,,2000",
        "Unit,Time (h),,Qty|,Failure,Suspension,|a,450,,1|b,820,,1|c,1150,,1|d,,2000,3",
        table("Hours;Failure mode", ("bearing", "rotor", "seal"), ""),
        table("Hours;Failure mode", ("bearing", "rotor", "seal"), "none"),
        "Run time,Status,Nombre|450:00:00,F,1|820:00:00,F,1|47 days 22:00:00,F,1|2000:00:00,S,3",
        "Time (hh:mm),Status,Qty|450:00,F,1|820:00,F,1|1150:00,F,1|2000:00,S,3",
        "Hours,Status,Qty (k)|450,F,0.001|820,F,0.001|1150,F,0.001|2000,S,0.003",
        "Наработка, ч;Состояние;Число изделий|1;2;3|450;отказ;1|820;отказ;1|1150;отказ;1|2000;годен;3",
        "Hours,Failures,Survivors|450,1,5|820,1,4|1150,1,3|2000,0,3",
        "Hours,Failed,Running|450,1,0|820,1,0|1150,1,0|2000,0,3",
        table("Hours;Failed?", "x", ""),
        table("Hours;Censor", "", "*"),
        table("Наработка, ч;Отказ (1 - да, 0 - нет)", "1", "0"),
        "Hours,Status,Failure code,Qty|450,F,120,1|820,F,140,1|1150,F,120,1|2000,S,,3",
        "Unit,Ausfall nach (h),Abbruch nach (h),Anzahl|A,450,,1|B,820,,1|C,1150,,1|D,,2000,3",
        "Hours,Qty|Failures|450,1|820,1|1150,1|Suspensions|2000,3",
    ],
)
def test_other_forms_of_the_same_lives(text):
    data = life(text)
    assert (lives(data), doubts(data)) == (TWIN, "")


def test_two_lists_side_by_side():
    assert lives(life("Failures,Suspensions|450,2000|820,2000|1150,2000|,2000"))[2:] == [
        *TWIN[2:],
        [2000, INF],
    ]
    data = life("Failure times,Suspension times|450,700|820,|1150,")
    assert (lives(data), doubts(data)) == (SCATTERED[:4], "")


@pytest.mark.parametrize(
    "text",
    [
        "Start,End,Frequency|*,168,1|168,500,2|500,*,3",
        "C1\tC2\tC3|Start Time\tEnd Time\tFreq|.\t168\t1|168\t500\t2|500\t.\t3",
        "Lower,Upper,Freq|,168,1|168,500,2|500,,3",
        "Number in State,Last Inspected,State F or S,State End Time|1,0,F,168|2,168,F,500|3,0,S,500",
        "Von [h];Bis [h];Anzahl|0;168;1|168;500;2|500;;3",
        "От, ч;До, ч;Количество|0;168;1|168;500;2|500;-;3",
        "Time (h),,Qty|From,To,|0,168,1|168,500,2|500,,3",
        "Start time,End time,Censor,Freq|.,168,Left,1|168,500,Interval,2|500,.,Right,3",
        "Lot,168 h,500 h|A,1/6,2/5",
        "Readout (h),Failures,On test|168,1,6|500,2,5",
        "Hours,Result|168,1/6|500,2/5",
        "Lot,SS,168 hrs,500 hrs|A,3,1,0|B,3,0,2",
    ],
)
def test_inspections(text):
    data = life(text)
    assert (lives(data), doubts(data)) == (INSPECTED, "")


@pytest.mark.parametrize(
    ("text", "cue", "twin"),
    [
        ("a,b|450,|820,|1150,|,2000|,2000|,2000", "holds the failures", TWIN),
        ("a,b|,450|,820|,1150|2000,|2000,|2000,", "holds the survivors", TWIN),
        ("Left,Time,Status,N|0,168,F,1|168,500,F,2|500,500,S,3", "lies between", INSPECTED),
        ("Start,Stop,Event,N|0,168,1,1|168,500,1,2|168,500,0,3", "lies between", INSPECTED),
        (table("Hours;Status", "", "zz"), "is a failure", TWIN),
        ("Hours,Status,Kpl|450,F,1|820,F,1|1150,F,1|2000,S,3", "If so", TWIN),
        ("Hours,Status,Kpl|450,F,1|820,F,1|1150,F,1|2000,S,3", "if not", TWIN[:4]),
        (
            table("Hours;Remarks", ("leak", "worn", "seized"), "OK", (700, 1300, 2400)),
            "If so",
            SCATTERED,
        ),
        (table("Hours;Failure mode", ("a", "b", "a"), "", (700, 1300, 2400)), "If so", SCATTERED),
    ],
)
def test_following_the_advice_gives_the_twin(text, cue, twin):
    data = life(text, **following(complaint(life, text), cue))
    assert (lives(data), doubts(data)) == (twin, "")


def test_an_inspection_time_is_not_ignored_or_taken_for_entry_in_silence():
    text = "Last Inspected,State End Time,State F or S,N|0,168,F,1|168,500,F,2|500,500,S,3"
    for columns in ({"entry": "Last Inspected"}, {"time": "State End Time"}):
        assert lives(life(text, **following(complaint(life, text, columns=columns), "If so"))) == INSPECTED


def test_plain_counts_under_an_unknown_header_are_read():
    data = life("Hours,Status,Kpl|450,F,1|820,F,1|1150,F,1|2000,S,30")
    assert data.units == 33
    assert "count=Kpl" in doubts(data)


def test_units_counted_after_each_time_are_not_taken_for_those_before_it():
    assert life("Hours,Failures,Survivors|168,2,75|500,2,73").units == 77


def test_a_stray_result_among_remarks_is_no_read_out():
    assert life("Hours,Status,Lot|100,F,|200,F,|300,F,|400,S,1/77").units == 4


def test_logged_starts_and_ends():
    assert life("Start,End,Status|1709280000,1709366400,F|1709280000,1709287200,S").lower.tolist() == [24, 2]
    assert life("Beginn;Ende|1. März 2024;3. Mai 2024").lower.tolist() == [63]


@pytest.mark.parametrize(
    ("header", "unit"),
    [("Hours (M)", "million h"), ("Millions of cycles", "millions cycles"), ("Наработка, тыс. ч", "тыс h"),
     ("Time (10³ h)", "1e3 h"), ("Hours ×1000", "x1000 h"), ("Hours ('000)", "x1000 h")],
)  # fmt: skip
def test_a_multiple_stays_in_the_unit(header, unit):
    assert life(f"{header};Status|5;F|7;S").time_unit == unit


def test_modes():
    data = life("Hours,Status,Failure mode|5,F,1|6,F,2|7,S,0")
    assert data.covariates[data.source.columns["mode"]].tolist() == ["1", "2", ""]
    assert life(table("Hours;Failure mode", "seal", "Censored")).covariates["Failure mode"].tolist()[2:4] == [
        "seal",
        "",
    ]
    text = "Hours,Status,Mode,Why|5,F,pulsed,a|6,F,steady,b|7,S,pulsed,-"
    assert "mode" not in life(text).source.columns
    assert life(text, columns={"mode": "Why"}).covariates["Why"].tolist() == ["a", "b", ""]
    assert "mode" not in life("Hours,Status,Cause|5,F,a|7,S,", columns={"mode": None}).source.columns


RETURNS = sorted(
    [[0, 1]] * 9 + [[1, 2]] * 11 + [[2, 3]] * 8 + [[3, INF]] * 84 + [[2, INF]] * 112 + [[1, INF]] * 86
)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Ship month,Shipped,Feb-24,Mar-24,Apr-24|Jan-24,100,3,5,8|Feb-24,120,,2,6|Mar-24,90,,,4", {}),
        ("Month,Sold,2024-01,2024-02,2024-03|2024-01,100,3,5,8|2024-02,120,,2,6|2024-03,90,,,4", {}),
        (
            "Monat;Kpl;Dez;Jan;Feb;Summe|Nov;100;3;5;8;16|Dez;120;0;2;6;8|Jan;90;0;0;4;4|Summe;310;3;7;18;28",
            {},
        ),
        ("Месяц;Отгружено;фев.24;мар.24;апр.24|янв.24;100;3;5;8|фев.24;120;-;2;6|мар.24;90;-;-;4", {}),
        (
            "Date,Qty,2024-02-01,2024-03-01,2024-04-01|2024-01-01,100,3,5,8|2024-02-01,120,,2,6|2024-03-01,90,,,4",
            {},
        ),
        (",,Returns,,|Month,Shipped,Feb-24,Mar-24,Apr-24|Jan-24,100,3,5,8|Feb-24,120,,2,6|Mar-24,90,,,4", {}),
        ("Month,Shipped,Apr-24,Feb-24,Mar-24|Jan-24,100,8,3,5|Feb-24,120,6,,2|Mar-24,90,4,,", {}),
        ("Month,Shipped,MIS 1,MIS 2,MIS 3|Jan-24,100,3,5,8|Feb-24,120,2,6,|Mar-24,90,4,,", {}),
        ("Lot,Volume,1 MIS,2 MIS,3 MIS|Jan,100,3,5,8|Feb,120,2,6,|Mar,90,4,,", {}),
        ("Month,Shipped,Cum M1,Cum M2,Cum M3|1,100,3,8,16|2,120,2,8,|3,90,4,,", {"returns_by": "age"}),
        ("Month,Shipped,1,2,3|1,100,3,5,8|2,120,0,2,6|3,90,0,0,4", {"returns_by": "calendar"}),
    ],
)
def test_shipments_and_returns(text, options):
    data = life(text, **options)
    assert (lives(data), data.time_unit, doubts(data)) == (RETURNS, "months", "")


def test_headings_that_could_be_ages_or_months_are_asked_about():
    zeros = "Month,Shipped,M1,M2,M3|1,100,3,5,8|2,120,2,6,0|3,90,4,0,0"
    with pytest.raises(relfit.RelfitError, match="could be ages or calendar"):
        life(zeros)
    assert lives(life(zeros, **following(complaint(life, zeros), "pass"))) == RETURNS
    assert "before they were shipped" in complaint(life, zeros, returns_by="calendar")
    triangle = life(zeros.replace(",0", ","))
    assert lives(triangle) == RETURNS
    assert "--returns-by" in doubts(triangle)


def test_a_doubt_is_sent_and_survives_saving_and_pickling(tmp_path):
    with pytest.warns(relfit.RelfitWarning, match="doubtful_reading"):
        data = life(table("Hours;Status", "Failed", "Parked"))
    relfit.save(relfit.fit(data, "weibull"), tmp_path / "fit.json")
    assert (
        doubts(relfit.load(tmp_path / "fit.json")) == doubts(pickle.loads(pickle.dumps(data))) == doubts(data)
    )


FIELD = [[30, 30], [40, INF], [45, 45], [60, INF]]


def field(header, failed="{}", survived=",2024-03-15"):
    rows = [
        f"2024-01-15,{survived}",
        f"2024-01-20,{failed.format('2024-02-19')}",
        f"2024-01-25,{failed.format('2024-03-10')}",
        f"2024-02-04,{survived}",
    ]
    return "|".join([header, *rows])


@pytest.mark.parametrize(
    "text",
    [
        field("Installed,Failure date,Removal date", "{},"),
        "Install date,Failure date,Removal date|45306,,45366|45311,45341,|45316,45361,|45326,,45366",
        field("Installed,Failed on,Last checked", "{},2024-02-01"),
        field("Дата ввода в эксплуатацию,Дата отказа,Дата снятия", "{},", "работает,2024-03-15"),
    ],
)
def test_a_unit_with_no_failure_date_survives_to_the_day_it_was_last_seen(text):
    data = life(text)
    assert (lives(data), doubts(data), data.time_unit) == (FIELD, "", "days")


@pytest.mark.parametrize(
    "text",
    [
        field("Installed,Failure date,Stand", "{},2024-03-15"),
        field("Alku,Loppu,Status", "{},F", "2024-03-15,S"),
    ],
)
def test_dates_under_unknown_headers_are_read_with_a_warning_that_can_be_settled(text):
    assert lives(life(text)) == FIELD
    confirmed = life(text, **following(doubts(life(text)), "To confirm"))
    assert (lives(confirmed), doubts(confirmed)) == (FIELD, "")


def test_survivors_without_a_date_never_become_failures_in_silence():
    text = field("Installed,Failure date", survived="")
    assert "add a column 'Last seen'" in complaint(life, text)
    assert lives(life(field("Installed,Failure date,Last seen", "{},"))) == FIELD
    filled_in = field("Installed,Failure date", survived="2024-03-15") + "|2024-02-10,2024-03-15"
    assert "3 share the 'Failure date' '2024-03-15'" in doubts(life(filled_in))


@pytest.mark.parametrize("mark", ["{}*", "{} (S)", "({})", "-{}", "{} S"])
def test_the_advice_on_a_marked_time_keeps_the_survivor(mark):
    text = "Hours|450|820|1150|{0}|{0}|{0}"
    assert "with a + after it" in complaint(life, text.format(mark.format(2000)))
    assert lives(life(text.format("2000+"))) == TWIN


def test_removal_times_beside_failure_times():
    assert lives(life("Failed at (h),Removed at (h)|450,|820,|1150,|,2000|,2000|,2000")) == TWIN


UNITS = "Unit,Hours|U1,455|U2,821|U3,1153|U4,1317|U5,2404|U6,977"


def test_results_under_the_units_are_set_aside_or_raised():
    assert "row 8 ('Eta'), row 9 ('Beta')" in doubts(life(UNITS + "|Eta,1350|Beta,2.1"))
    unlabelled = life(UNITS + "|,1187.83|,665.29")  # the mean and the deviation
    assert (lives(unlabelled), doubts(unlabelled)) == (lives(life(UNITS)), "")


def test_a_multiple_in_a_title_is_raised():
    text = "All times in thousands|Hours,Status|4.5,F|8.2,F|20,S"
    assert "a title or a note" in doubts(life(text))
    assert not doubts(life(text.replace("Hours", "Time (1000 h)")))
