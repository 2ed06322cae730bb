"""A page as one self-contained HTML file."""

from __future__ import annotations

import base64
import io
import os
import warnings
from pathlib import Path

from relfit.errors import RelfitError, hushed
from relfit.report.page import Figure
from relfit.report.pages import page_of
from relfit.report.render import style
from relfit.results.result import Result
from relfit.results.storage.files import Content, write_atomically, writing
from relfit.results.storage.saving import input_checksums
from relfit.version import __version__


def _picture(figure: Figure) -> dict[str, str]:
    """The plot as a data address; or, where these data allow none, the reason."""
    import matplotlib
    from matplotlib.figure import Figure as Canvas

    canvas, drawing = Canvas(figsize=style.SIZE, layout="constrained"), io.BytesIO()
    # A fixed salt and no date make the same result give the same bytes.
    with matplotlib.rc_context({"svg.hashsalt": "relfit", "text.usetex": False}), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # such as a glyph that the font lacks
        try:
            figure.draw(canvas.subplots())
            canvas.savefig(
                drawing, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
            )
        except (RelfitError, OverflowError) as error:
            return {"caption": f"{figure.caption} Not drawn: {error}."}
    return {
        "caption": figure.caption,
        "image": f"data:image/svg+xml;base64,{base64.b64encode(drawing.getvalue()).decode()}",
    }


def write_report(result: Result, path: str | os.PathLike[str], *, command: str | None = None) -> None:
    """Write any result as one HTML page that works offline. `command` is shown as the way to reproduce it."""
    import jinja2

    if not isinstance(result, Result):
        raise RelfitError(f"write_report takes a result, then a path; it got a {type(result).__name__}")
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    template = environment.from_string(
        Path(__file__).with_name("report.html.jinja").read_text(encoding="utf-8")
    )
    with hushed(), writing(path):  # matplotlib keeps a cache
        page = page_of(result)
        pictures, folded = (
            [_picture(each) for each in page.figures if each.folded == hidden] for hidden in (False, True)
        )
    html = template.render(page=page, pictures=pictures, folded=folded, command=command, version=__version__)
    write_atomically(path, html, Content.REPORT, input_checksums(result.state()))
