"""Single edits of stored results, and results that use what format 2 added."""

import copy
import json
from functools import cache

import numpy as np
import pandas as pd

import relfit
from relfit.results.storage.json_form import to_json

GONE = object()


def places(value, path=()):
    """Every key, and of each list its first and last items, or all of them if they are a few objects."""
    if isinstance(value, dict):
        keys = list(value)
    elif isinstance(value, list) and value:
        keys = range(len(value)) if isinstance(value[0], dict) else sorted({0, len(value) - 1})
    else:
        keys = []
    for key in keys:
        yield (*path, key), value[key]
        yield from places(value[key], (*path, key))


def replacements(value):
    found = {"delete": GONE, "null": None, "unknown name": "zzz", "nested": [value]}
    if isinstance(value, bool):
        found |= {"number": 7}
    elif isinstance(value, int | float):
        found |= {"text": str(value), "negative": -abs(value) or -1, "zero": 0, "true": True}
        found |= {"infinite": "Infinity", "nan": float("nan"), "huge": 1e300}
    elif isinstance(value, list):
        found |= {"empty": [], "longer": value + value[-1:], "object": {}, "number": 7}
    elif isinstance(value, dict):
        found |= {"empty": {}, "list": [], "number": 7}
    else:
        found |= {"number": 7, "negative": -1, "empty": "", "object": {}}
    return {name: new for name, new in found.items() if new != value or type(new) is not type(value)}


def edits(stored):
    """The place and the kind of each edit of the state, and the new value."""
    for path, value in places({"state": stored["state"]}):
        for name, new in replacements(value).items():
            yield path, name, new


def edited(stored, path, new):
    """A copy, which shares all that is off the path."""
    changed = copy.copy(stored)
    if len(path) == 1 and new is GONE:
        del changed[path[0]]
    else:
        changed[path[0]] = edited(stored[path[0]], path[1:], new) if path[1:] else new
    return changed


@cache
def _tested():
    rng = np.random.default_rng(4)
    temp, maker = np.repeat([85.0, 105.0, 125.0], 20), np.tile(["Old", "New"], 30)
    lives = 900 * rng.weibull(2, 60) * np.exp((105 - temp) / 40)
    columns = {"temp_c": temp, "maker": maker, "mode": rng.choice(["wear", "short"], 60)}
    return relfit.LifeData(np.minimum(lives, 1500).round(1), lives < 1500, covariates=columns)


def _modes():
    return relfit.fit(_tested(), "weibull", model="modes", mode="mode")


def _steps():
    steps = pd.DataFrame({"start": [0, 400, 800], "volts": [10, 12, 14]})
    data = relfit.LifeData(_tested().lower, _tested().failed)
    return relfit.fit(data, "weibull", stress={"volts": "power"}, use={"volts": 10}, steps=steps)


_HEATED = {"stress": {"temp_c": "arrhenius", "maker": "factor"}, "use": {"temp_c": 85, "maker": "New"}}
_BOARD = pd.DataFrame({"part": ["R1"], "quantity": [4], "fit": [2.0]})
FORMAT_2 = {
    "defective": lambda: relfit.compare(
        relfit.read_life("lfp1370"), "weibull", model="defective", interval="wald"
    ),
    "modes": _modes,
    "steps": _steps,
    "products": lambda: relfit.fit(_tested(), "weibull", quadratic="temp_c", shape_by="maker", **_HEATED),
    "answers": lambda: relfit.fit_groups(_tested(), "maker", ["weibull", "dn"], interval="wald", at=[100]),
    "span": lambda: relfit.parts(_BOARD, wear_out=relfit.compare(_tested(), ["weibull", "lognormal"])),
    "part": lambda: relfit.parts(_BOARD, wear_out=_modes().part("wear")),
}


@cache
def format_2(name):
    return json.loads(to_json(FORMAT_2[name]()))
