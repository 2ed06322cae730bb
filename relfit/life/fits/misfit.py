"""When a misfit is reason to disown an answer: it is beyond chance, and large enough to move a life."""

from __future__ import annotations

import numpy as np

from relfit.distributions import Life
from relfit.numeric import Array, Mask, Numbers, quiet

CLEAR_MISFIT = 0.01  # a p-value
MOVED = 0.05  # in ln(life)


@quiet
def could_move(
    life: Life, statistic: Numbers, failures: Numbers, failed_fraction: Array, floor: float = 0.0
) -> Mask:
    """Whether a misfit of this size could move a life by more than `MOVED`, and than its error's `floor`.

    A² and the deviance grow as the number of failures times the squared gap between data and model, in
    standard deviations. The spread of ln(life) turns that gap into a share of the life, and carrying the
    model on past the units that failed magnifies it.
    """
    spread = np.log(life.quantile(0.84) / life.quantile(0.16)) / 2
    return ~(np.asarray(spread * np.sqrt(statistic / failures) / failed_fraction) <= max(MOVED, floor))
