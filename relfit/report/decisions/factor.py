"""The page of an acceleration factor."""

from __future__ import annotations

from relfit.decisions.factor import Factor
from relfit.numeric import number
from relfit.report.claim import Claim
from relfit.report.decisions.tables import figures, table_of
from relfit.report.page import Page


def factor_page(result: Factor) -> Page:
    shares = result.shares()
    names = ["Stress", *(each["name"] for each in shares)], ["Law", *(each["law"] for each in shares)]
    numbers = (figures(key.title(), [e[key] for e in shares]) for key in ("slope", "test", "use", "factor"))
    return Page(
        title="Acceleration factor",
        claim=Claim(
            f"The acceleration factor is {number(result.value)}: an hour on test counts as that many in use"
        ),
        blocks=[table_of("By stress", *names, *numbers)],
        assumptions=["The slopes are exact, and the failure mechanism is the same on test and in use."],
        warnings=result.warnings,
    )
