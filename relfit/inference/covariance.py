"""The covariance of named parameters, as a labelled table."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from relfit.errors import RelfitError
from relfit.numeric import Floats, Numbers, quiet

if TYPE_CHECKING:
    import pandas as pd

Named = Mapping[str, Numbers]


def labelled(names: Named, matrix: Numbers) -> pd.DataFrame:
    import pandas as pd

    if not np.isfinite(matrix).all():
        raise RelfitError("these parameters have no finite covariance; parameter(NAME) gives their bounds")
    return pd.DataFrame(np.reshape(matrix, (len(names), len(names))), list(names), list(names))


def _lines(named: Named, size: int) -> Floats:
    return np.array([np.broadcast_to(each, size) for each in named.values()]).reshape(len(named), size)


@quiet
def of_draws(draws: Named, size: int) -> pd.DataFrame:
    """A resample that has no fit is left out, as it is from an interval."""
    lines = _lines(draws, size)
    lines = lines[:, ~np.isnan(lines).any(axis=0)]
    return labelled(draws, np.cov(lines - lines[:, :1]))  # so that a constant has a variance of exactly 0


@quiet
def by_delta_method(named: Callable[[Floats], Named], theta: Floats, covariance: Floats) -> pd.DataFrame:
    """Of functions of θ, from the covariance of θ."""
    steps = 1e-5 * np.sqrt(np.diag(covariance))
    ahead, behind = (_lines(named(theta + sign * np.diag(steps)), len(steps)) for sign in (1, -1))
    slopes = np.where(steps == 0, 0, (ahead - behind) / (2 * steps))
    return labelled(named(theta), slopes @ covariance @ slopes.T)
