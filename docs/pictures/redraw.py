"""Redraw the manual's pictures. Those of a report and of the page need `chromium` and the extra `test`."""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

import relfit
from relfit import plots

HERE = Path(__file__).parent


def pair(name: str, result: Any, *drawings: Callable[..., Any]) -> None:
    figure = Figure(figsize=(12, 4.2), layout="constrained")
    for draw, ax in zip(drawings, figure.subplots(1, 2), strict=True):
        draw(result, ax=ax)
    figure.savefig(HERE / f"{name}.png", dpi=90)


def top_of_report(result: Any) -> None:
    with tempfile.TemporaryDirectory() as folder:
        relfit.write_report(result, page := Path(folder, "report.html"))
        options = (
            "--headless --no-sandbox --hide-scrollbars --disable-background-networking --window-size=1100,900"
        )
        shot = [f"--user-data-dir={folder}", f"--screenshot={HERE / 'report.png'}", page.as_uri()]
        subprocess.run(["chromium", *options.split(), *shot], check=True, capture_output=True)


def the_app() -> None:
    command = [sys.executable, "-m", "relfit", "app", "imotor", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as driver:
        try:
            page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.set_viewport_size({"width": 1280, "height": 1000})
            page.goto(server.stdout.readline().split()[-1])
            page.click("#run")
            page.wait_for_selector("#answered", timeout=0)
            page.evaluate("scrollTo(0, 0)")
            page.screenshot(path=HERE / "app.png")
        finally:
            server.terminate()


def main() -> None:
    warnings.simplefilter("ignore", relfit.RelfitWarning)
    fans = relfit.compare(relfit.read_life("genfan"))
    pair("field-failures", fans, partial(plots.probability, dist="weibull"), plots.intervals)

    lots = relfit.read_counts("synthetic_qualification")
    chips = relfit.compare(lots, stress={"Temp": "arrhenius"}, fixed={"Temp": 0.7}, use={"Temp": 55})
    pair("qualification", chips, plots.intervals, plots.cv_sensitivity)

    motors = relfit.compare(relfit.read_life("imotor"), stress={"temp_c": "arrhenius"}, use={"temp_c": 130})
    pair("accelerated-test", motors, plots.life_stress, plots.probability_by_level)
    top_of_report(motors)
    the_app()

    lamps = relfit.compare_degradation(relfit.read_degradation("synthetic_leds"), lower=70)
    pair("drift", lamps, plots.paths, plots.reliability)

    compressors = relfit.repairs(relfit.read_repairs("synthetic_repairs"), ahead=2000)
    pair("repairs", compressors, plots.mean_repairs, plots.mtbf_by_age)


if __name__ == "__main__":
    main()
