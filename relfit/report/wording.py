"""An estimate in a sentence, rounded to what its interval supports: "42,000 h (90% interval
29,000 to 71,000)"."""

from __future__ import annotations

import math
import re
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context

from relfit.data.source import HOURS_IN, HOURS_PER_YEAR
from relfit.inference.estimate import Estimate
from relfit.numeric import listing, number
from relfit.stress.laws import StressLaws
from relfit.stress.term import FACTOR

MOST_DIGITS = 6
_UNIT_WORDS = {"h": "hours", "s": "seconds", "min": "minutes"}


def rounded(value: float, digits: int, rounding: str = ROUND_HALF_EVEN) -> str:
    """To this many significant digits."""
    return number(float(Context(digits, rounding).create_decimal(float(value))), max(digits, 4))


def supported_digits(estimate: Estimate) -> int:
    """Enough for the last digit to be at most a third of the way to the nearer bound; and at least two."""
    gaps = [abs(end - estimate.value) for end in (estimate.lower, estimate.upper) if math.isfinite(end)]
    if not math.isfinite(estimate.value) or not estimate.value:
        return 2
    if not gaps or not min(gaps):
        return 4
    needed = math.floor(math.log10(abs(estimate.value))) - math.floor(math.log10(min(gaps) / 3)) + 1
    return min(max(needed, 2), MOST_DIGITS)


def level(estimate: Estimate) -> str:
    kind = "interval" if estimate.sided == "two" else f"{estimate.sided} bound"
    return f"{100 * (estimate.confidence or 0):g}% {kind}"


def bound_level(estimate: Estimate, side: str) -> str:
    """The level of a lone bound, after the word "over" or "under"."""
    end = "lower" if side == "over" else "upper"
    return f"{end} end of the {level(estimate)}" if estimate.sided == "two" else level(estimate)


def stated(estimate: Estimate, suffix: str = "", *, named: bool = True) -> str:
    """The value with `suffix`, then its interval.

    A sentence that has `named` the level once need not again.
    """
    digits = supported_digits(estimate)
    value, lower, upper = (rounded(end, digits) for end in estimate.ends)
    if not estimate.confidence or lower == upper == "-":
        return f"{value}{suffix}"
    ends = {
        # A lone bound is held against a requirement, so it is never rounded in the product's favour.
        "lower": rounded(estimate.lower, max(digits, 3), ROUND_FLOOR),
        "upper": rounded(estimate.upper, max(digits, 3), ROUND_CEILING),
        "two": f"{lower} upwards" if upper == "inf" else f"{lower} to {upper}",
    }
    opening = f"{level(estimate)} " if named or estimate.sided != "two" else ""
    return f"{value}{suffix} ({opening}{ends[estimate.sided]})"


def after_figure(unit: str | None) -> str:
    """A unit as it follows a figure. One such as '1000 h' must not run into it."""
    return re.sub(r"^ x?(?=\d)", " x ", f" {unit}") if unit else ""


def stated_time(estimate: Estimate, unit: str | None, *, named: bool = True) -> str:
    return stated(estimate, after_figure(unit), named=named)


def stated_percent(estimate: Estimate, *, named: bool = True) -> str:
    value, lower, upper = 100 * estimate.ends
    return stated(
        Estimate(value, lower, upper, estimate.confidence, estimate.method, estimate.sided), "%", named=named
    )


def in_years(value: float, unit: str | None, digits: int = 2) -> str:
    """Such as ", or 4.8 years"; nothing where the unit is no time, or that would not help."""
    years = value * HOURS_IN.get(unit or "", 0) / HOURS_PER_YEAR
    return f", or {rounded(years, digits)} years" if unit != "years" and 1.5 < years < 1e9 else ""


def unit_in_words(unit: str | None) -> str:
    return _UNIT_WORDS.get(unit, unit) if unit else "the time unit is not stated"


def time_in(value: float, unit: str | None) -> str:
    """Such as '300 h' or '1 year'."""
    singular = unit and value == 1 and len(unit) > 2
    return number(value) + after_figure(unit).removesuffix("s" if singular else "")


def laws_in_words(laws: StressLaws) -> str:
    return listing(
        [
            f"a factor for each {t.column}" if t.law == FACTOR else f"the {t.law} law in {t.column}"
            for t in laws.terms
        ]
    )
