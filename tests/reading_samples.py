"""Small synthetic tables for the reading tests. In them, '|' ends a line."""

import io
import re
import shlex

import numpy as np

import relfit


def reader(name):
    return lambda text, **options: getattr(relfit, name)(io.StringIO(text.replace("|", "\n")), **options)


life, counts, degradation, parts = map(reader, ("read_life", "read_counts", "read_degradation", "read_parts"))


def lives(data):
    """Each unit's interval, whatever the order and grouping of the rows."""
    rows = zip(data.lower.tolist(), data.upper.tolist(), data.count.astype(int), strict=True)
    return sorted(ends for *ends, count in rows for _ in range(count))


def lots(data):
    return np.column_stack([data.units, data.hours, data.failures]).round(6).tolist()


def paths(data):
    return np.column_stack([data.specimen, data.time, data.value]).round(9).tolist()


def doubts(data):
    return " ".join(warning.message for warning in data.warnings if warning.code == "doubtful_reading")


def complaint(read, text, **options):
    """The error, or else the warnings, that a table brings."""
    try:
        return doubts(read(text, **options))
    except relfit.RelfitError as error:
        return str(error)


def following(message, cue):
    """The keywords for the options that stand in a message just after `cue`."""
    word = r"""(?:"[^"]*"|[\w=:-]+)"""
    flags = shlex.split(re.search(rf"(?:--[a-z-]+ {word} ?)+", message[message.index(cue) :])[0])
    options = {}
    for flag, value in zip(flags[::2], flags[1::2], strict=True):
        if flag == "--column":
            role, _, header = value.partition("=")
            options.setdefault("columns", {})[role] = None if header == "none" else header
        elif flag in ("--failure-value", "--factor", "--where"):
            name = {"--factor": "factors", "--where": "where"}.get(flag, "failure_value")
            options.setdefault(name, []).extend([] if value == "none" else [value])
        else:
            options[flag[2:].replace("-", "_")] = value
    return options
