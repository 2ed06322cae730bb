"""A reopened result shows the figures in its file, whatever this processor or release would work out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

from relfit.inference.estimate import Estimate

_Found = TypeVar("_Found")


def as_shown(found: _Found, stored: Any) -> _Found:
    """`found`, with each estimate replaced by the one in the same place of `stored`, if asked alike."""
    if not stored:
        return found
    shown: Any = found
    if isinstance(found, Estimate):
        asked = found.confidence, found.sided
        if isinstance(stored, Mapping) and (stored.get("confidence"), stored.get("sided", "two")) == asked:
            shown = replace(Estimate.from_dict(stored), warnings=found.warnings)
    elif isinstance(found, Mapping) and isinstance(stored, Mapping):
        shown = {key: as_shown(item, stored.get(key)) for key, item in found.items()}
    elif isinstance(found, list) and isinstance(stored, list) and len(found) == len(stored):
        shown = [as_shown(*pair) for pair in zip(found, stored, strict=True)]
    return shown
