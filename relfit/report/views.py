"""What a result shows of itself in Python: its page as text, in a notebook, or as a plot."""

from __future__ import annotations

from typing import TYPE_CHECKING

from relfit.errors import RelfitError, hushed
from relfit.report.pages import page_of
from relfit.report.render import html, style, text
from relfit.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Screen(str):
    """Text that a prompt shows as it would print."""

    __repr__ = str.__str__


def summary(result: Result, details: bool) -> str:
    with hushed():
        page = page_of(result)
        shown = text.render(page, details=details, way_on="summary(details=True)")
    return Screen("\n".join([shown, *text.caveats(page.told(details))]))


def cell(result: Result) -> str:
    with hushed():
        return html.cell(page_of(result))


def plot(result: Result, ax: Axes | None) -> Axes:
    with hushed():
        figure = page_of(result).main_figure
        if figure is None:
            raise RelfitError("this result has nothing to plot; print it, or take its to_frame()")
        ax = style.prepare(ax)
        figure.draw(ax)
    return ax
