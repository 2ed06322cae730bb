"""The stress profiles of a step-stress test."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from relfit.data.columns import as_column, as_covariates, as_times, frozen, frozen_columns, refuse
from relfit.data.labels import labels_of
from relfit.data.source import Source
from relfit.errors import RelfitError
from relfit.numeric import Array, Floats, Ints
from relfit.stored.fields import Ages, As, Covariates, Infinity, Name, Positive, array_of
from relfit.stored.record import Record


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Steps(Record):
    """A row a step: from `start` until `end`, units of that `profile` are at the stresses in `covariates`.

    Without `end`, a step lasts until the next of its profile begins, and the last one for ever. With several
    profiles, the life data name each unit's in the column `profile_column`.

    >>> steps = relfit.Steps([0, 100, 200], {"volts": [10, 14, 20]})
    >>> fit = relfit.fit([62, 141, 190, 208, 224], "weibull", shape=2, stress={"volts": "power"}, steps=steps)
    """

    start: Ages
    end: Annotated[Floats, array_of(Positive | Infinity)]
    profile: Annotated[Array, As(list[str])]
    covariates: Covariates
    profile_column: Name
    source: Source | None

    def __init__(
        self,
        start: Array,
        covariates: Mapping[str, Array],
        *,
        end: Array = None,
        profile: Array = "",
        profile_column: str = "profile",
        source: Source | None = None,
    ) -> None:
        start = as_times(start, "start")
        if not len(start):
            raise RelfitError("there are no steps; give at least one")
        labels, own = labels_of(as_covariates({"profile": profile}, len(start))["profile"])
        order = np.lexsort((start, own))
        following = np.full(len(start), np.inf)
        following[order[:-1]] = np.where(np.diff(own[order]) == 0, start[order[1:]], np.inf)
        opening = order[np.unique(own[order], return_index=True)[1]]
        refuse(np.isin(np.arange(len(start)), opening) & (start > 0), "start", _OPENING, start)
        end = as_column(np.nan if end is None else end, "end", len(start))
        end = np.where(np.isnan(end), following, end)
        refuse(end <= start, "start", "the step that starts at {} has no length; correct or remove it", start)
        refuse((following < np.inf) & (end != following), "end", _JOINED, end)
        vars(self).update(
            start=frozen(start[order]),
            end=frozen(end[order]),
            profile=frozen(np.array(labels)[own[order]]),
            covariates=frozen_columns(as_covariates(covariates, len(start)), order),
            profile_column=profile_column,
            source=source,
        )

    def followed(self, profiles: Array) -> Ints:
        """For units of these profiles, the rows of their steps: (units, steps), filled out with −1."""
        labels, index = labels_of(profiles)
        table = np.full((len(labels), np.unique(self.profile, return_counts=True)[1].max()), -1)
        for line, label in zip(table, labels, strict=True):
            rows = np.flatnonzero(self.profile == label)
            if not len(rows):
                known = ", ".join(dict.fromkeys(self.profile))
                problem = f"the steps have no profile '{label}', only {known}"
                raise RelfitError(f"{problem}; add it, or correct the data")
            line[: len(rows)] = rows
        return table[index]


_OPENING = "a profile's first step starts at {}; start it at 0, so that the stress is known at all times"
_JOINED = "the step ends at {}, which is not where the next begins; close the gap or the overlap"
