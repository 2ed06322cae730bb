"""The declared form of each kind of stored result. Only `load` imports this package.

A form is a class whose fields are the keys of a `state()`, with their types and ranges. A key with a default
may be absent, and keys that no form names pass. `__post_init__` holds what must agree between fields.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import msgspec

from relfit.results.forms import decisions, degradation, life, planning
from relfit.results.forms.echoes import first_contradiction
from relfit.results.forms.fields import Form

FORMS: dict[str, type[Form]] = {
    "fit": life.Fit,
    "bayes-fit": life.BayesFit,
    "handbook-life": life.HandbookLife,
    "comparison": life.Comparison,
    "counts": life.CountsAnalysis,
    "total-hours": life.TotalHours,
    "groups": life.Groups,
    "moment-laws": degradation.MomentLaws,
    "degradation-fit": degradation.Fit,
    "degradation-comparison": degradation.Comparison,
    "degradation-groups": degradation.Groups,
    "factor": decisions.Factor,
    "plan": decisions.Plan,
    "standby": decisions.Standby,
    "forecast": planning.Forecast,
    "design": planning.Design,
    "rating": planning.Rating,
    "parts": decisions.Parts,
}
_ANY_KEY = "[...]"  # what msgspec writes for a key of a mapping
_PLAIN_WORDS = {
    r"^Object missing required field (`.*`)": r"\1 is missing",
    r"^Invalid (enum )?value": "unknown value",
    r"`float` [<>]= -?1e\+308": "a finite number",
    r"^Expected": "expected",
    r"`": "'",
}


def _complaint(state: Any, form: type[Form]) -> str | None:
    try:
        msgspec.convert(state, form)
    except msgspec.ValidationError as error:
        return str(error)
    return None


def _with_keys(place: str, state: Any, form: type[Form], complaint: str) -> str:
    """Name each key that msgspec leaves out: the one that alone earns the same complaint."""
    found, named = state, ""
    for step in re.findall(r"\.\w+|\[\d+\]|\[\.\.\.\]", place):
        if step != _ANY_KEY:
            found, named = found[step[1:] if step[0] == "." else int(step[1:-1])], named + step
            continue
        whole = dict(found)
        for key, item in whole.items():
            found.clear()
            found[key] = item
            if _complaint(state, form) == complaint:
                break
        found, named = item, f"{named}.{key}"
    return named


def first_flaw(file: Mapping[str, Any]) -> tuple[str, str] | None:
    """Where a file's state departs from its form, and how. A flawed state is of no use afterwards."""
    state, form = file.get("state"), FORMS[file["kind"]]
    complaint = _complaint(state, form)
    if complaint is None:
        at = first_contradiction(file)
        return None if at is None else (f"state{at}", "it contradicts the answers stored with it")
    problem, _, place = complaint.replace(" - at `key` in ", " - at ").partition(" - at `$")
    for pattern, words in _PLAIN_WORDS.items():
        problem = re.sub(pattern, words, problem)
    return "state" + _with_keys(place, state, form, complaint), problem
