"""`save`: a result into a file."""

from __future__ import annotations

import os

from relfit.errors import RelfitError
from relfit.results.result import Result
from relfit.results.storage.files import Content, inputs_in, write_atomically
from relfit.results.storage.json_form import to_json


def save(result: Result, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Store a fitted model or an analysis as JSON, with the data that its intervals need.

    It replaces an earlier saved result; with `overwrite`, any file but an input.

    >>> relfit.save(relfit.fit("genfan", "weibull"), "fans.json")
    """
    if not isinstance(result, Result):
        raise RelfitError(f"save takes a fit or an analysis, then a path; it got a {type(result).__name__}")
    # Not `inputs_of`: a result loses nothing by going back into the file that it came from.
    write_atomically(path, to_json(result), Content.RESULT, inputs_in(result.state()), overwrite=overwrite)
