"""The forms of a log. In the tables here, a `|` ends a row."""

import io

import pytest
from helpers import codes

import relfit


def read(text, **options):
    return relfit.read_repairs(io.StringIO(text.replace("|", "\n")), **options)


def histories(log):
    """Each system's repairs, and then its end."""
    return sorted([*sorted(log.age[log.counted & (log.owner == at)]), end] for at, end in enumerate(log.end))


FLEET = {
    "flags": "id,time,status|A,10,1|A,25,1|A,40,0|B,30,0|C,5,1|C,20,0",
    "words": "Bus,Age,Event|A,0,Start|A,10,Repair|A,25,Replaced|A,40,End|B,30,End|C,5,Repair|C,20,Sold",
    "shuffled": "Pump,Hours,Status|A,25,F|C,20,S|A,10,F|B,30,S|C,5,F|A,40,S",
    "unknown header": "Kiln,Hours,Status|A,10,F|A,25,F|A,40,S|B,30,S|C,5,F|C,20,S",
    "numbered rows": "ID,Lok,km,Failed|1,91,10,1|2,91,25,1|3,91,40,0|4,92,30,0|5,93,5,1|6,93,20,0",
    "marks": "System,Hours|A,10|A,25|A,40+|B,30+|C,5|C,20+",
    "merged names": "System,Hours,Status|A,10,F|,25,F|,40,S|B,30,S|C,5,F|,20,S",
    "end column": "System,Age at repair,Current age|A,10,40|A,25,40|B,,30|C,5,20",
    "counts": "System,Hours,Repairs|A,10,1|A,25,1|A,40,0|B,30,0|C,5,1|C,20,0",
    "causes": "System,Hours,Cause|A,10,seal|A,25,shaft|A,40,End|B,30,End|C,5,seal|C,20,End",
    "gaps": "System,Time between failures (h),Status|A,10,F|A,15,F|A,15,S|B,30,S|C,5,F|C,15,S",
    "spells": "id,start,stop,event|A,0,10,1|A,10,25,1|A,25,40,0|B,0,30,0|C,0,5,1|C,5,20,0",
    "check-ups": "id,time,status|A,10,1|A,20,0|A,25,1|A,40,0|B,20,0|B,30,0|C,5,1|C,20,0",
    "names restart": "Site,Unit,Hours,Status|N,1,10,F|N,1,25,F|N,1,40,S|N,2,30,S|S,1,5,F|S,1,20,S",
    "German": "Anlage;Zeit;Art|A;10;Reparatur|A;25;Störung|A;40;Ende|B;30;Ende|C;5;Störung|C;20;Ende",
    "dated rows": (
        "Asset,Date,Event|A,2024-01-01,installed|A,2024-01-11,failure|A,2024-01-26,failure|A,2024-02-10,end|"
        "B,2024-01-11,installed|B,2024-02-10,end|C,2024-01-21,installed|C,2024-01-26,failure|C,2024-02-10,end"
    ),
    "dated columns": (
        "Asset,Installed,Failure date,Observed until,Downtime (h)|A,2024-01-01,2024-01-11,2024-02-10,3|"
        "A,2024-01-01,2024-01-26,2024-02-10,2|B,2024-01-11,,2024-02-10,|C,2024-01-21,2024-01-26,2024-02-10,8"
    ),
    "dated spells": (
        "Serial,Start date,End date,Status|A,2024-01-01,2024-01-11,F|A,2024-01-12,2024-01-26,F|"
        "A,2024-01-26,2024-02-10,S|B,2024-01-11,2024-02-10,S|C,2024-01-21,2024-01-26,F|"
        "C,2024-01-26,2024-02-10,S"
    ),
}


@pytest.mark.parametrize("form", FLEET)
def test_every_form_of_one_fleet(form):
    log = read(FLEET[form])
    assert (histories(log), log.warnings) == ([[5, 20], [10, 25, 40], [30]], ())


@pytest.mark.parametrize(
    "text",
    [
        "5|30|42|80",
        "Cumulative test time (h)|80|42|30|5",
        "Failure number,Time to failure|1,5|2,30|3,42|4,80",
        "Failures,Hours|1,5|2,30|3,42|4,80",
        "ID,Hours,Description|1,5,seal|2,30,seal|3,42,shaft|4,80,belt",
        "TBF (h)|5|25|12|38",
        "Time between failures,Cumulative time|5,5|25,30|12,42|38,80",
    ],
)
def test_every_form_of_one_system(text):
    log = read(text, ended_at=100)
    assert (histories(log), log.warnings) == ([[5, 30, 42, 80, 100]], ())


def test_a_log_of_dates_may_end_on_a_day():
    text = "Asset,Start,Date|A,2024-01-01,2024-01-11|A,2024-01-01,2024-01-26|C,2024-01-21,2024-01-26"
    log = read(text, ended_at="2024-02-10")
    assert (histories(log), log.time_unit, log.warnings) == ([[5, 20], [10, 25, 40]], "days", ())


def test_other_events_are_named_with_an_option():
    text = "Pump,Hours,Event|A,10,repair|A,20,PM|A,25,repair|A,40,end"
    with pytest.raises(relfit.RelfitError, match=r"row 3, column 'Event': 'PM' is an unknown event"):
        read(text)
    assert histories(read(text, failure_value="repair")) == [[10, 25, 40]]


def test_a_start_above_zero_is_a_late_entry():
    assert read("id,age,event|A,100,start|A,150,repair|A,300,end|B,50,end").exposure == 250


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,time,status|A,10,1|A,20,0|A,30,1|B,9,0", "row 4, column 'time': '30' is after the system's end"),
        ("id,time,status|A,50,1|A,70,1|A,20,0|B,9,1|B,30,0", "--column gap=time"),
        ("Hours|50|12|70|33", "--column gap=Hours"),
        ("time,status|10,F|20,S|30,F|40,S", "use `relfit life`"),
        ("Serial,time,status|a,10,F|b,20,S|c,30,F|d,40,S", "use `relfit life`"),
        ("id,time,status|A,10,1|,20,0|A,30,0", "row 3, column 'id': the label is blank"),
        ("id,time,status|A,-10,1|A,20,0", "row 2, column 'time': the time '-10' is negative"),
        ("id,age,end,event|A,10,40,repair|A,,40,repair", "row 3, column 'age': the repair has no time"),
        ("id,start,stop,event|A,0,10,1|A,15,25,0", "do not each start where the last one ended"),
        ("id,age,event|A,5,start|A,9,start|A,20,end", "row 3, column 'age': the system starts a second time"),
        ("id,time,status,count|A,10,1,1|A,20,0,1|B,20,0,50", "row 4, column 'count': '50' systems share"),
        ("Hours,delta|10,1|20,1|30,0", "what tells the repairs from the ends"),
        ("id,date,event|A,2024-01-01,start|A,2024-02-01,end|B,2024-02-01,end", "row 4.*has no start"),
        ("id,time,status,Test|1,10,1,x|1,40,0,x|2,30,0,x|1,5,1,y|1,20,0,y", "several systems share a name"),
    ],
)
def test_what_is_refused(text, message):
    with pytest.raises(relfit.RelfitError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Pump,Hours|A,10|A,25|B,5", "2 of the 2 systems ('A', 'B') were taken to end at their last repair"),
        ("Kiln,Hours|B,5|A,10|A,25", "If 'Kiln' names the systems"),
        ("Date|2024-01-01|2024-02-01|2024-03-15", "No start is given"),
        ("Cumulative hours,Failures|100,6|200,3|300,4|400,2", "were all put at the age in their row"),
    ],
)
def test_what_is_doubted(text, message):
    assert [
        each for each in read(text).warnings if each.code == "doubtful_reading" and message in each.message
    ]


def test_a_repair_at_age_zero_is_set_aside():
    log = read("Hours|0|10|30")
    assert (log.repairs, codes(log)) == (2, {"dead_on_arrival"})


def test_a_bad_cell_leaves_out_only_its_group(cli, tmp_path):
    rows = "A,10,F,n|A,40,S,n|B,5,F,s|B,20,S,s|C,x,F,w|C,20,S,w".replace("|", "\n")
    (tmp_path / "log.csv").write_text(f"Pump,Hours,Status,Site\n{rows}")
    found = cli("repairs", tmp_path / "log.csv", "--by", "Site", "--json").json
    assert [each["mtbf"]["value"] for each in found["models"] if "mtbf" in each] == [40, 20]
    assert "row 6" in cli("repairs", tmp_path / "log.csv", "--by", "Site").err


@pytest.mark.parametrize("form", ["flags", "words", "dated rows", "names restart"])
def test_check_knows_a_log_and_tidies_it(form):
    found = relfit.check(io.StringIO(FLEET[form].replace("|", "\n")))
    assert found.kind == "repairs"
    assert histories(relfit.read_repairs(found.to_frame())) == [[5, 20], [10, 25, 40], [30]]


def test_rows_can_be_chosen():
    assert histories(read(FLEET["flags"], where={"id": "A"})) == [[10, 25, 40]]
