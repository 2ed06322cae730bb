"""The function that lays out the page of each kind of result. It loads on first use."""

from __future__ import annotations

from pkgutil import resolve_name

from relfit.report.page import Page
from relfit.results.kinds import KINDS
from relfit.results.result import Result


def page_of(result: Result) -> Page:
    return resolve_name(f"relfit.report.{KINDS[result.kind].page}")(result)
