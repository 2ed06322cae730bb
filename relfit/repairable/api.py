"""`repairs`: the analysis of a log, whole or group by group."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypedDict, Unpack, overload

from relfit.data.repairs import RepairLog
from relfit.errors import RelfitError, add_warnings, check_keywords, emit, hushed
from relfit.inference.estimate import tail_area
from relfit.numeric import require_number
from relfit.reading.given import as_data
from relfit.repairable.groups import RepairGroups, by_groups
from relfit.repairable.result import Repairs

if TYPE_CHECKING:
    from relfit.static import Table


class _Keywords(TypedDict, total=False):
    ended_at: float | None
    ahead: float | None
    confidence: float
    sided: str
    jobs: int | None


@overload
def repairs(data: RepairLog | Table, *, by: None = None, **asked: Unpack[_Keywords]) -> Repairs: ...
@overload
def repairs(data: RepairLog | Table, *, by: str, **asked: Unpack[_Keywords]) -> RepairGroups: ...
def repairs(
    data: RepairLog | Table,
    *,
    ended_at: float | None = None,
    ahead: float | None = None,
    by: str | None = None,
    confidence: float = 0.9,
    sided: str = "two",
    jobs: int | None = None,
    **unknown: Any,
) -> Repairs | RepairGroups:
    """Whether repairs come faster or slower with age, and the present MTBF.

    ended_at: the age at which each record with no end of its own stopped.
    ahead: also predict the repairs in all, if each system runs this much longer.
    by: a column of groups of systems, or of kinds of repair, to analyse separately on `jobs` workers.
    sided: "lower" gives the safe bounds, which are the lower on an MTBF and the upper on a number of repairs.

    >>> mtbf = relfit.repairs("synthetic_repairs", ahead=1000).answer["mtbf"]
    """
    check_keywords("repairs", unknown, ["by", *_Keywords.__optional_keys__])
    tail_area(confidence, sided)
    ahead = None if ahead is None else require_number("--ahead", ahead, 0)
    with hushed() as sent:
        if isinstance(data, RepairLog):
            data = data if ended_at is None else data.ended_at(ended_at)
        elif not isinstance(data := as_data(data, "repairs", by=by, ended_at=ended_at), RepairLog):
            raise RelfitError(f"a log of repairs is needed, not a {type(data).__name__}")
    whole = Repairs(log=data, ahead=ahead, confidence=confidence, sided=sided)
    result = whole if by is None else by_groups(whole, by, jobs)
    emit(add_warnings(result, sent))
    return result
