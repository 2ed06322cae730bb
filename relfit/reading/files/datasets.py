"""The example data shipped with relfit."""

from __future__ import annotations

import tomllib
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from relfit.errors import RelfitError

if TYPE_CHECKING:
    import pandas as pd

_HERE = Path(__file__).parent
# A wheel carries the files inside the package; a checkout keeps them beside it.
FOLDER = _HERE / "bundled" if (_HERE / "bundled").is_dir() else _HERE.parents[2] / "datasets"


@cache
def catalog() -> dict[str, dict[str, str]]:
    """For each name: its `command`, `time_unit`, `about` and `credit`."""
    return tomllib.loads((FOLDER / "catalog.toml").read_text(encoding="utf-8"))


def dataset_path(name: str) -> Path:
    if name not in catalog():
        raise RelfitError(f"there is no bundled data set '{name}'; choose from {', '.join(catalog())}")
    return FOLDER / f"{name}.csv"


def load_dataset(name: str) -> pd.DataFrame:
    """A bundled data set as a DataFrame, with its credit and time unit in `attrs`.

    >>> relfit.load_dataset("genfan").attrs["credit"]
    'Nelson (1982)'
    """
    import pandas as pd

    frame = pd.read_csv(dataset_path(name))
    frame.attrs.update(catalog()[name])
    return frame
