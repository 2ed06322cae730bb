"""The Python that the page shows gives the command's figures, by routes that no browser test takes."""

import json
import shlex

import pytest

from relfit.app import form
from relfit.app.script import Script
from relfit.cli import outcome
from relfit.results.storage.json_form import to_json

FILES = {
    "lots.csv": "units,hours,failures\n77,1000,1\n77,500,0\n",
    "steps.csv": "start,volts\n0,10\n100,14\n200,20\n",
    "stepped.csv": "time\n90\n150\n180\n210\n215\n230\n240\n",
}


@pytest.mark.parametrize(
    "command",
    [
        "counts --edh 8000 --failures 3 --stopped-at failure --sided lower",
        "counts --fit 100 --hours 1000 --dist weibull",
        "counts lots.csv --test-temp 125 --use-temp 55 --ea 0.7 --dist exponential",
        "counts synthetic_lots --use-temp 55 --dist exponential",
        "life imotor --by temp_c --dist exponential --where temp_c!=150",
        "life genfan --dist exponential --bayes --prior mttf=1e4:1e5 --column count=none",
        "life stepped.csv --steps steps.csv --stress volts=power --use volts=8 --dist exponential",
        "repairs synthetic_repairs --by site",
        "parts buck_converter --factor none --at 43800",
    ],
)
def test_it_gives_the_figures_of_the_command(command, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    words, script = shlex.split(command), Script()
    expected = cli(*words, "--json").json
    with script.recording():
        result, _ = outcome(form.parse(words), [])
    exec(script.text(result, words), names := {})
    found = json.loads(to_json(names["result"]))
    for key in expected.keys() - {"state", "warnings", "source", "data"}:
        assert found[key] == expected[key], key
