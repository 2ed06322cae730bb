"""Rarer refusals and doubts: each names its place and what settles it."""

import pytest
from reading_samples import complaint, counts, degradation, life, parts, reader

check, repairs = reader("check"), reader("read_repairs")


@pytest.mark.parametrize(
    ("read", "text", "said"),
    [
        (counts, "Lot,Result,Failures,Hours|A,1/77,2,1000|B,0/77,0,1000", "row 2, column 'Failures': '2'"),
        (counts, "Lot,Result,Units,Hours|A,1/77,80,1000|B,0/77,77,1000", "'Units' differs from"),
        (counts, "Lot,HTOL,Retest,Hours|A,1/77,0/77,1000|B,0/77,0/77,1000", "--column failures=Retest"),
        (counts, "Lot,Units,168 h,500 h|A,80,0/77,1/77|B,77,0/77,0/77", "row 2, column 'Units': '80'"),
        (counts, "Lot,168 h,500 h|A,0/77,1/77|B,-,-", "row 3, column '168 h': the lot has no result"),
        (life, "time,a,b|100,failed,failed|200,censored,failed|300,failed,censored", "--column status=a"),
        (life, "Start,End|45000,45100|45010,45300|45020,45200", "--column start=Start --column end=End"),
        (life, "In (h),Out (h)|10,100|20,300|30,250", '--column "entry=In (h)" --column "time=Out (h)"'),
        (life, "Start,End|1970-01-01,2024-01-01|2023-01-01,2024-03-01", "Row 2, column 'Start'"),
        (life, "Month,Shipped,01/02/24,01/03/24|01/01/24,900,3,5|01/02/24,800,,2", "row 3, column 'Month'"),
        (degradation, "Unit,01/01/2024,01/02/2024|A,1.1,1.2|B,1.0,1.3", "column '01/02/2024'"),
        (degradation, "Unit,45000,45030,45060|A,1.1,1.2,1.3|B,1.0,1.3,1.5", "were read as dates"),
        (degradation, "Chip,Of,0,500|A,Vf,1.1,1.2|A,Ir,1.0,1.3|B,Vf,1.2,1.4|B,Ir,1.1,1.5", "--parameter"),
        (
            repairs,
            "Start,End,Status|2024-01-01,2024-01-31,Failed|soon,2024-03-01,Active",
            "row 3, column 'Start'",
        ),
        (
            repairs,
            "Start,End,Status|2024-01-01,2024-01-31,Failed|500,2024-03-01,Active",
            "row 3, column 'Start'",
        ),
    ],
)
def test_a_complaint_names_its_cause(read, text, said):
    assert said in complaint(read, text)


def test_a_mean_life_is_no_rate_even_if_it_is_named_as_one():
    assert "a mean life" in complaint(parts, "Part,Qty,MTBF|R1,2,1000000", columns={"fit": "MTBF"})


def test_a_fault_in_the_ages_of_a_log_is_not_blamed_on_its_groups():
    log = "system,age,entry,event,site|A,10,10,repair,x|B,50,0,repair,y|B,80,0,end,y"
    assert "row 2, column 'age'" in complaint(repairs, log, labels=["site"])


def test_the_next_command_gives_a_switch_no_value():
    found = check("time,status,count|100,failed,4|250,failed,3|250,censored,9", inspected=True)
    assert found.command == "relfit life FILE --inspected"


@pytest.mark.parametrize(("gap", "said"), [("||", "1 blank row among"), ("|||", "2 blank rows among")])
def test_blank_rows_are_counted_in_words(gap, said):
    assert said in " ".join(life(f"time|100{gap}200|300").source.notes)
