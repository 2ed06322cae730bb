"""A page as one self-contained HTML file."""

from __future__ import annotations

import base64
import io
import os
import re
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from relfit.errors import RelfitError, hushed
from relfit.library_notices import hushed_libraries
from relfit.report.page import Figure, Page
from relfit.report.pages import page_of
from relfit.report.render import style
from relfit.report.render.customer import without_options
from relfit.results.result import Result
from relfit.results.storage.files import Content, check_target, inputs_of, write_atomically, writing
from relfit.version import __version__

if TYPE_CHECKING:
    from jinja2 import Environment


def _with_steady_ids(svg: bytes) -> bytes:
    """Number matplotlib's random ids in order, so that the same result gives the same bytes."""
    numbers: dict[bytes, int] = {}
    return re.sub(
        rb'(?:(?<=id=")|(?<=href="#)|(?<=url\(#))\w+[0-9a-f]{10}(?=[")])',
        lambda found: b"n%d" % numbers.setdefault(found[0], len(numbers)),
        svg,
    )


def _picture(figure: Figure) -> dict[str, str]:
    """The plot as a data address; or, where these data allow none, the reason."""
    from matplotlib.figure import Figure as Canvas
    from matplotlib.text import Text

    canvas, drawing = Canvas(figsize=style.SIZE, layout="constrained"), io.BytesIO()
    with hushed_libraries():  # such as a glyph that the font lacks
        try:
            figure.draw(canvas.subplots())
            for text in canvas.findobj(Text):
                text.set_usetex(False)  # whatever the caller's settings, a report needs no TeX
            canvas.savefig(
                drawing, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
            )
        except (RelfitError, OverflowError) as error:
            return {"caption": f"{figure.caption} Not drawn: {error}."}
    image = base64.b64encode(_with_steady_ids(drawing.getvalue())).decode()
    return {"caption": figure.caption, "image": f"data:image/svg+xml;base64,{image}"}


@cache
def templates() -> Environment:
    """Whatever they are given is escaped, so users' text stays text."""
    import jinja2

    found = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined,
    )  # fmt: skip
    found.filters["plain"] = without_options
    return found


def body(page: Page, *, advice: bool = False) -> str:
    """All that a page says, from the answer down, for a report or another page to frame with `page.css`.

    With `advice`, warnings keep the options that settle them, for a reader who can act on those.
    """
    with hushed():
        pictures, folded = (
            [_picture(each) for each in page.figures if each.folded == hidden] for hidden in (False, True)
        )
        more = page.more
    notes = [each.message for each in page.warnings if each.level == "note" or each in page.asides]
    template = templates().get_template("page.html.jinja")
    return template.render(page=page, more=more, notes=notes, pictures=pictures, folded=folded, advice=advice)


def cell(page: Page) -> str:
    """One screen of a page with its main plot, for a notebook."""
    pictures = [_picture(page.main_figure)] if page.main_figure else []
    return templates().get_template("cell.html.jinja").render(page=page, pictures=pictures)


def report(result: Result, command: str | None) -> str:
    with hushed():
        page = page_of(result)
    frame = templates().get_template("report.html.jinja")
    return frame.render(page=page, body=body(page), command=command, version=__version__)


def write_report(
    result: Result, path: str | os.PathLike[str], *, command: str | None = None, overwrite: bool = False
) -> None:
    """Write any result as one HTML page that works offline. `command` is shown as the way to reproduce it.

    It replaces an earlier report; with `overwrite`, any file but an input.

    >>> relfit.write_report(relfit.fit("genfan", "weibull"), "fans.html")
    """
    if not isinstance(result, Result):
        raise RelfitError(f"write_report takes a result, then a path; it got a {type(result).__name__}")
    inputs = inputs_of(result)
    check_target(path, Content.REPORT, inputs, overwrite=overwrite)  # before the slow drawing
    with writing(path):  # matplotlib keeps a cache
        html = report(result, command)
    write_atomically(path, html, Content.REPORT, inputs, overwrite=overwrite)
