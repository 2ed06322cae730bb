"""The spread of a life that is planned for, not fitted."""

from __future__ import annotations

from relfit.distributions import Distribution
from relfit.errors import RelfitError
from relfit.numeric import require_number


def assumed_sharpness(family: type[Distribution], cv: float | None, shape: float | None) -> float:
    """From the coefficient of variation, or from the family's own shape parameter."""
    if family.shape_name is None:
        if {cv, shape} - {None, 1}:
            raise RelfitError("the exponential has no spread to set; leave it out, or give --dist weibull")
        return 0.0
    if shape is not None and cv is None:
        return float(family.sharpness_of(require_number("shape", shape, 0)))
    if cv is not None and shape is None:
        return float(family.sharpness_for_cv(require_number("cv", cv, 0)))
    raise RelfitError(f"the {family.label} life needs one spread; give either --shape or --cv")
