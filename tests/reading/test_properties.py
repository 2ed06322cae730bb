"""No added summary and no unknown word changes what is read without an error or a warning."""

import numpy as np
import pytest
from reading_samples import counts, degradation, doubts, life, lives, lots, parts, paths

import relfit

STATISTICS = [np.mean, np.median, lambda values: np.std(values, ddof=1), np.min, np.max, np.sum]
SEEDS = range(25)


def nonsense(rng):
    letters = rng.choice(["bcdgjkqvwxz", "бвгджзфцщ"])
    return "".join(rng.choice(list(letters), rng.integers(4, 9)))


def life_table(rng):
    size = rng.integers(5, 25)
    time, end = (1000 * rng.weibull(2, size)).round(1) + 1, rng.choice([900.0, np.inf])
    failed = (time < end) & (rng.random(size) < rng.choice([0.7, 1]))
    table = {"unit": [f"U{at}" for at in range(size)], "hours": np.minimum(time, end)}
    if not failed.all():
        table["status"] = np.where(failed, "failed", "censored").tolist()
    if rng.random() < 0.5:
        table["count"] = np.where(failed, rng.integers(1, 3, size), rng.integers(1, 40, size))
    return table


def lot_table(rng):
    size = rng.integers(3, 12)
    return {
        "lot": [f"L{at}" for at in range(size)],
        "units": rng.choice([45, 77, 80, 231], size),
        "hours": rng.choice([168, 500, 1000, 2000], size),
        "failures": rng.poisson(1, size),
    }


def wide_table(rng):
    size = rng.integers(4, 15)
    start, rate = rng.normal(100, 2, size), rng.normal(0.004, 0.001, size)
    readings = {
        f"{t} h": (start - rate * t + rng.normal(0, 0.2, size)).round(2) for t in (0, 500, 1000, 2000)
    }
    return {"sample": [f"D{at}" for at in range(size)], **readings}


def part_table(rng):
    size = rng.integers(3, 12)
    return {
        "part": [f"R{at}" for at in range(size)],
        "quantity": rng.integers(1, 40, size),
        "fit": rng.lognormal(1, 1, size).round(2) + 0.01,
        "pi_q": rng.choice([1, 2.5, 3], size),
    }


def part_rates(listed):
    return (listed.quantity * listed.fit * listed.factor).tolist()


KINDS = {
    "life": (life_table, life, lives),
    "counts": (lot_table, counts, lots),
    "degradation": (wide_table, degradation, paths),
    "parts": (part_table, parts, part_rates),
}


def rows_of(table):
    return [list(table), *map(list, zip(*table.values(), strict=True))]


def as_text(rows):
    return "|".join(
        ",".join(cell if isinstance(cell, str) else f"{cell:.7g}" for cell in row) for row in rows
    )


def with_summaries(table, rng):
    header, *body = rows_of(table)
    digits, extra = rng.integers(2, 5), []
    for at in rng.choice(len(STATISTICS), rng.integers(1, 5), replace=False):
        figures = [
            "" if isinstance(cells[0], str) else round(STATISTICS[at](cells), digits)
            for cells in table.values()
        ]
        extra.append([nonsense(rng), *figures[1:]])
    above = rng.choice([0, 0, len(extra), len(extra) // 2])
    return [header, *extra[:above], *body, *extra[above:]]


def with_nonsense(rows, rng):
    header, *body = rows
    renamed = {word: nonsense(rng) for word in ("failed", "censored") if rng.random() < 0.7}
    header = [nonsense(rng) if rng.random() < 0.4 and name != "hours" else name for name in header]
    return [header, *([renamed.get(cell, cell) for cell in row] for row in body)]


def changed_in_silence(kind, seed, change):
    make, read, meaning = KINDS[kind]
    rng = np.random.default_rng(seed)
    table = make(rng)
    clean = meaning(read(as_text(rows_of(table))))
    rows = with_summaries(table, rng) if "summaries" in change else rows_of(table)
    text = as_text(with_nonsense(rows, rng) if "nonsense" in change else rows)
    try:
        data = read(text)
    except relfit.RelfitError:
        return None
    return text if meaning(data) != clean and not doubts(data) else None


@pytest.mark.parametrize("change", ["summaries", "nonsense", "summaries and nonsense"])
@pytest.mark.parametrize("kind", KINDS)
def test_nothing_changes_unnoticed(kind, change):
    assert [text for seed in SEEDS if (text := changed_in_silence(kind, seed, change))] == []


@pytest.mark.parametrize("kind", KINDS)
def test_clean_tables_keep_every_row_and_are_seldom_doubted(kind):
    make, read, _ = KINDS[kind]
    found = [read(as_text(rows_of(make(np.random.default_rng(seed))))) for seed in SEEDS]
    assert not any("Set aside" in note for data in found for note in data.source.notes)
    assert sum(bool(doubts(data)) for data in found) <= 1
