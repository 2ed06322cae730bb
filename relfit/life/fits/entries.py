"""What the JSON form says of a fitted life, and of each of its parts."""

from __future__ import annotations

from typing import Any

import numpy as np

from relfit.distributions.composite import Composite, Series
from relfit.errors import hushed
from relfit.inference.estimate import OPPOSITE
from relfit.life.fits.base import LifeFit
from relfit.results.fit import Fit
from relfit.results.questions import Questions


def part_entries(fit: Fit, leader: LifeFit, questions: Questions) -> dict[str, Any]:
    """Each failure mode or population: its share and its own life; for a mode, also the life without it."""
    if not leader.placed or leader.status == "unidentified" or not isinstance(life := leader.life, Composite):
        return {}
    with hushed():
        if len(life.names) == 2 and np.isfinite(leader.central_mttf):  # every unit fails by one or the other
            opposite = questions.asking | {"sided": OPPOSITE[questions.sided]}
            first, rest = (fit.share(life.names[0], **asking) for asking in (questions.asking, opposite))
            shares = [first, rest.reversed(lambda share: 1 - share)]
        else:
            shares = [fit.share(name, **questions.asking) for name in life.names]
    entries = []
    for name, share in zip(life.names, shares, strict=True):
        entry: dict[str, Any] = {"name": name, "share": share}
        entry |= questions.usual(fit.part(name), ("mttf", "b10" if isinstance(life, Series) else "median"))
        if isinstance(life, Series):
            names, mode = leader.evidence.modes
            entry["failures"] = int(leader.evidence.life.count @ (mode == names.index(name)))
            entry["status"] = "unbounded" if entry["mttf"].value == np.inf else "ok"
            # With two modes, what is left without one is the other.
            others = fit.without(name) if len(names) > 2 else fit.part(names[1 - names.index(name)])
            entry["without"] = questions.usual(others, ("mttf", "b10"))
        entries.append(entry)
    return {leader.model.parts_key: entries}


def entry_of(fit: LifeFit, questions: Questions, alone: bool) -> dict[str, Any]:
    """A model fitted `alone` gives intervals for all its parameters; others, for `own_parameters`."""
    entry = fit.entry(**questions.asking)
    if not fit.placed:
        return entry
    entry |= questions.usual(fit, ("b10",)) | questions.further(fit) | part_entries(fit, fit, questions)
    names = [name for name in fit.params if alone or name in own_parameters(fit)]
    with hushed():
        parameters = {name: fit.parameter(name, **questions.asking) for name in names}
    return entry | ({"parameters": parameters} if names else {})


def own_parameters(fit: LifeFit) -> list[str]:
    """Those of `params` that belong to the model's structure, such as a fraction."""
    return [name for name in fit.params if any(each.name.startswith(name) for each in fit.model.extras)]
