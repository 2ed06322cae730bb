"""The library leaves its caller's warnings, logging and matplotlib alone, also where threads overlap."""

import logging
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module

import matplotlib
import pandas as pd
import pytest
from matplotlib.figure import Figure

import relfit
from relfit.library_notices import hushed_libraries


def settings():
    logs = logging.root.manager.disable, logging.getLogRecordFactory()
    return list(warnings.filters), logs, dict(dict.items(matplotlib.rcParams))


def read_a_workbook(folder):
    pd.DataFrame({"time": [5, 6], "status": ["failed", "survived"]}).to_excel(folder / "a.xlsx", index=False)
    return import_module("openpyxl"), "load_workbook", lambda _: relfit.read_life(folder / "a.xlsx")


def write_a_report(folder):
    plan = relfit.plan(mttf=1000, units=5, dist="exponential")
    return Figure, "savefig", lambda turn: relfit.write_report(plan, folder / f"{turn}.html")


def sample(_):
    data = relfit.read_life("genfan")
    return (
        import_module("nutpie"),
        "sample",
        lambda _: relfit.fit(data, "exponential", method="bayes", sampler="nuts"),
    )


@pytest.mark.parametrize("prepare", [read_a_workbook, write_a_report, sample])
def test_two_threads_of_which_the_first_in_is_the_first_out(prepare, tmp_path, monkeypatch, caplog):
    for count in ("DRAWS", "TUNE"):
        monkeypatch.setattr(f"relfit.inference.bayes.nuts.{count}", 50)
    owner, name, work = prepare(tmp_path)
    work(0)  # imports may add filters of their own
    original, inside, releases = (
        getattr(owner, name),
        threading.Semaphore(0),
        [threading.Event() for _ in "ab"],
    )
    own = threading.local()

    def held(*arguments, **options):
        inside.release()
        own.release.wait()
        return original(*arguments, **options)

    def run(turn):
        own.release = releases[turn]
        try:
            work(turn)
        finally:
            inside.release()

    monkeypatch.setattr(owner, name, held)
    with warnings.catch_warnings(record=True) as seen, ThreadPoolExecutor(2) as pool:
        warnings.simplefilter("always")
        before, running = settings(), []
        for turn in (0, 1):
            running.append(pool.submit(run, turn))
            inside.acquire()
        warnings.warn("the caller's own", stacklevel=1)
        logging.getLogger("caller").warning("the caller's own")
        meanwhile = settings()
        for release, future in zip(releases, running, strict=True):
            release.set()
            future.exception()
        assert settings() == before
    assert [future.exception() for future in running] == [None, None]
    assert meanwhile[2] == before[2]
    assert "the caller's own" in [str(each.message) for each in seen]
    assert caplog.messages == ["the caller's own"]


def test_only_the_notices_from_inside_are_dropped(caplog):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        for text, block in (("inside", hushed_libraries()), ("after", warnings.catch_warnings())):
            with block:
                warnings.warn(text, stacklevel=1)
                logging.getLogger("library").warning(text)
    assert [str(each.message) for each in seen] == caplog.messages == ["after"]


def test_a_filter_that_the_caller_adds_meanwhile_stays():
    with warnings.catch_warnings():
        before = list(warnings.filters)
        with hushed_libraries():
            warnings.simplefilter("error", BytesWarning)
        assert warnings.filters == [("error", None, BytesWarning, None, 0), *before]


def test_a_report_is_the_same_whatever_the_callers_salt_and_needs_no_tex(tmp_path):
    fit = relfit.fit(relfit.read_life("genfan"), "exponential")
    for name, given in {"a": {}, "b": {"svg.hashsalt": "x"}, "c": {"text.usetex": True}}.items():
        with matplotlib.rc_context(given):
            relfit.write_report(fit, tmp_path / name)
    plain, salted, tex = ((tmp_path / name).read_text(encoding="utf-8") for name in "abc")
    assert plain == salted
    assert tex.count("<img") == plain.count("<img") > 0
