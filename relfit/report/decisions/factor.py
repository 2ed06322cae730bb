"""The page of an acceleration factor."""

from __future__ import annotations

from relfit.decisions.factor import Factor
from relfit.numeric import number
from relfit.report.claim import Claim
from relfit.report.page import Page, PageTable


def factor_page(result: Factor) -> Page:
    rows = [
        [s["name"], s["law"], *(number(s[key]) for key in ("slope", "test", "use", "factor"))]
        for s in result.shares()
    ]
    return Page(
        title="Acceleration factor",
        claim=Claim(
            f"The acceleration factor is {number(result.value)}: an hour on test counts as that many in use"
        ),
        blocks=[PageTable("By stress", ["Stress", "Law", "Slope", "Test", "Use", "Factor"], rows)],
        assumptions=["The slopes are exact, and the failure mechanism is the same on test and in use."],
        warnings=result.warnings,
    )
