"""The page in a real browser. Its figures are the command's, and those of the Python that it shows."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import relfit
from relfit.reading.files.datasets import dataset_path
from relfit.results.storage.json_form import to_json

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def field(page, label):
    return page.get_by_label(label, exact=True)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def settled(page):
    expect(page.locator("#work:visible #data")).to_have_attribute("aria-busy", "false")


def choose(page, path):
    page.locator("#chosen").set_input_files(path)
    expect(page.locator("#name:visible")).to_have_text(str(path))
    settled(page)


def example(page, name):
    page.locator(f"[data-example={name}]").click()
    settled(page)


def paste(page, cells):
    page.get_by_label("paste cells").fill(cells)
    press(page, "Read these cells")
    settled(page)


def answered(page):
    page.locator("#answered:visible, #problem-run").wait_for()
    assert page.locator("#problem-run").all_inner_texts() == []


def analyse(page):
    press(page, "Analyse")
    answered(page)


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("button", name=name).click()
    started.value.save_as(started.value.suggested_filename)
    return Path(started.value.suggested_filename)


def assert_as_the_command(page, cli, command):
    """`command` is what a user of flags would type for the same question."""
    words = shlex.split(command)
    assert shlex.split(page.inner_text("#command")) == ["relfit", *words]
    printed = cli(*words, "--save", "command.json").out
    assert "".join(page.inner_text("#answer").split()) in "".join(printed.split())
    expected = json.loads(Path("command.json").read_text(encoding="utf-8"))
    assert json.loads(download(page, "Saved result").read_text(encoding="utf-8")) == expected
    exec(page.inner_text("#python"), names := {})
    assert json.loads(to_json(names["result"]))["answer"] == expected["answer"]
    page.wait_for_function(
        "() => document.images.length && [...document.images].every((each) => each.naturalWidth)"
    )
    for width in (800, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("() => document.documentElement.scrollWidth <= innerWidth")


def test_counts_typed_in_by_keyboard_alone(page, cli):
    page.keyboard.press("Tab")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    settled(page)
    for text in ("231", "one", "1000", "", "125", "55", "0.7"):
        page.keyboard.press("Tab")
        page.keyboard.type(text)
    page.keyboard.press("Enter")
    message = page.locator("#fields #problem-run").inner_text()
    assert message in cli("counts", "--failures", "one").err
    expect(field(page, "Failures")).to_be_focused()
    expect(field(page, "Failures")).to_have_attribute("aria-invalid", "true")
    page.keyboard.press("Control+a")
    page.keyboard.type("1\n")
    answered(page)
    lot = "--units 231 --failures 1 --hours 1000"
    assert_as_the_command(page, cli, f"counts {lot} --test-temp 125 --use-temp 55 --ea 0.7")


def test_life_data_with_a_column_corrected_in_its_menu(page, cli):
    fans = relfit.load_dataset("genfan")
    table = {"Hours": 12000, "Run": fans["time"], "Status": fans["status"]}  # the first is the planned time
    pd.DataFrame(table).to_csv("my fans.csv", index=False)
    choose(page, "my fans.csv")
    expect(field(page, "Role of Hours")).to_have_value("time")
    field(page, "Role of Run").select_option("time")
    expect(field(page, "Role of Hours")).to_have_value("")
    field(page, "Unit of Run").select_option("h")
    expect(page.locator("#summary")).to_contain_text("70 units, of which 12 failed, up to 11,500 h")
    field(page, "What is required").select_option("mttf")
    field(page, "Requirement").fill("10000")
    field(page, "Confidence").fill("0.8")
    page.get_by_text("Families and models").click()
    field(page, "exponential").check()
    analyse(page)
    asked = "--require mttf=10000 --confidence 0.8 --dist exponential"
    assert_as_the_command(page, cli, f"life 'my fans.csv' {asked} --column time=Run --time-unit h")
    # Nelson (1982): 344,440 hours and 12 failures.
    assert pd.read_csv(download(page, "CSV"))["mttf"][0] == pytest.approx(344_440 / 12)
    assert pd.read_excel(download(page, "Excel"))["mttf"][0] == pytest.approx(344_440 / 12)
    report = download(page, "Report").read_text(encoding="utf-8")
    assert "my fans.csv" in report
    assert "relfit-" not in report.partition("To reproduce")[2]  # the temporary folder

    answer = page.inner_text("#answer")
    field(page, "Confidence").fill("0.95")
    page.reload()
    expect(page.locator("#answer")).to_have_text(answer)
    expect(page.locator("#stale")).to_be_visible()
    expect(field(page, "Confidence")).to_have_value("0.95")
    expect(field(page, "Role of Run")).to_have_value("time")

    choose(page, "my fans-result.json")
    answered(page)
    expect(page.locator("#answer")).to_have_text(answer)
    field(page, "Requirement").fill("2000")
    analyse(page)
    assert_as_the_command(page, cli, "show 'my fans-result.json' --require b10=2000")


def test_an_accelerated_test_from_a_sheet_of_a_workbook(page, cli):
    with pd.ExcelWriter("lab.xlsx") as book:
        relfit.load_dataset("genfan").to_excel(book, sheet_name="Fans", index=False)
        relfit.load_dataset("imotor").to_excel(book, sheet_name="Motors", index=False)
    choose(page, "lab.xlsx")
    expect(page.locator("#problem-read")).to_contain_text("--sheet")
    field(page, "Sheet").select_option("Motors")
    field(page, "Role of temp_c").select_option("stress")
    settled(page)
    field(page, "Law").select_option("arrhenius")
    press(page, "Analyse")
    expect(page.locator("#fields #problem-run")).to_contain_text("needs the condition in service")
    field(page, "In service").fill("130")
    page.get_by_text("Families and models").click()
    field(page, "lognormal").check()
    analyse(page)
    stress = "--stress temp_c=arrhenius --use temp_c=130"
    assert_as_the_command(page, cli, f"life lab.xlsx {stress} --dist lognormal --sheet Motors")


def test_drift_with_a_control_lot(page, cli):
    rng = np.random.default_rng(0)
    for name in ("train.csv", "control.csv"):
        unit, time = np.repeat(np.arange(12), 5), np.tile(np.arange(5) * 250, 12)
        value = (
            10
            + rng.normal(0, 0.1, 12)[unit]
            + rng.lognormal(-5, 0.2, 12)[unit] * time
            + rng.normal(0, 0.05, 60)
        )
        pd.DataFrame({"unit": unit, "hours": time, "value": value}).to_csv(name, index=False)
    choose(page, "train.csv")
    field(page, "Upper limit").fill("18")
    with page.expect_file_chooser() as chooser:
        field(page, "Control lot").click()
    chooser.value.set_files("control.csv")
    expect(page.locator("#fields")).to_contain_text("control.csv")
    page.get_by_text("Families and models").click()
    field(page, "Model").fill("linear")
    analyse(page)
    assert_as_the_command(page, cli, "degradation train.csv --upper 18 --control control.csv --model linear")


def test_pasted_repairs_beside_another_tab(page, server, cli):
    cells = dataset_path("synthetic_repairs").read_text(encoding="utf-8").replace(",", "\t")
    Path("pasted.txt").write_text(cells, encoding="utf-8")
    paste(page, cells)
    expect(field(page, "Kind of data")).to_have_value("repairs")
    field(page, "Time ahead").fill("2000")

    other = page.context.new_page()
    other.goto(server.url)
    example(other, "synthetic_leds")
    expect(field(other, "Lower limit")).to_have_value("70")
    other.close()

    page.reload()
    analyse(page)
    assert_as_the_command(page, cli, "repairs pasted.txt --ahead 2000")


def test_a_dropped_file_with_a_bad_cell_and_markup(page, cli):
    def drop(text):
        script = (
            "(text) => { const d = new DataTransfer(); d.items.add(new File([text], 'a.csv')); return d; }"
        )
        page.dispatch_event("body", "drop", {"dataTransfer": page.evaluate_handle(script, text)})

    rows = "".join(f"{100 * at},failed,1,{MARKUP}{at % 2}\n" for at in range(1, 9))
    good = f"Hours,Status,Qty,{MARKUP}\n{rows}Total,,8,\n"
    Path("a.csv").write_text(bad := good.replace("300", "<b>3OO</b>"), encoding="utf-8")
    drop(bad)
    assert page.inner_text("#table #problem-read") in cli("life", "a.csv").err
    expect(page.locator("td[data-faulted]")).to_have_text("<b>3OO</b>")
    press(page, "--rows")  # the remedy in the message leads to its field
    expect(field(page, "Rows")).to_be_focused()
    field(page, "Confidence").fill("0.8")

    drop(good)
    expect(page.locator("#summary")).to_contain_text("8 units")
    expect(page.locator("tr.aside")).to_contain_text("Total")
    expect(field(page, "Confidence")).to_have_value("0.8")
    field(page, f"Role of {MARKUP}").select_option("by")
    page.get_by_text("Families and models").click()
    field(page, "exponential").check()
    analyse(page)
    expect(page.locator("#page")).to_contain_text(f"{MARKUP}1")
    assert page.locator("img:not([src^='data:']), #work b").count() == 0


def test_a_long_run_shows_its_progress_and_can_be_cancelled(page):
    example(page, "genfan")
    page.get_by_text("Bayes and priors").click()
    field(page, "Bayesian inference").check()
    field(page, "Sampler").select_option("nuts")
    press(page, "Analyse")
    expect(page.locator("#doing")).to_have_text(re.compile("Working|Sampling"))
    press(page, "Cancel")
    expect(page.locator("#waiting")).to_be_visible()
    expect(field(page, "Bayesian inference")).to_be_checked()
