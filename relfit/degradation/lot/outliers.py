"""Single readings that stand far off their own specimen's path, found before any shape is fitted.

A reading's *kink* is its distance from the line through its two neighbours, and a path's *roughness* is its
sum of squared, standardised kinks. A reading is an outlier if leaving it out removes nearly all of the
roughness near it. A true step or bend stays rough whichever reading is left out.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from relfit.degradation.lot.sample import FEWEST_SPECIMENS, Sample
from relfit.numeric import Floats, Ints, Mask, quiet

_FAR = 6.0  # robust standard deviations
_LEFT = 0.08  # the share of the nearby roughness that may remain once an outlier is left out
_PASSES, _FEW = 3, 30


def _median_by(group: Ints, values: Floats) -> Floats:
    """The median of each value's group."""
    _, index, count = np.unique(group, return_inverse=True, return_counts=True)
    ordered, first = values[np.lexsort((values, index))], np.cumsum(count) - count
    return ((ordered[first + (count - 1) // 2] + ordered[first + count // 2]) / 2)[index]


def _usual_size(group: Ints, misses: Floats, least: float) -> Floats:
    """A robust standard deviation for each residual: its read-out's, or the overall one if that is larger."""
    sizes = np.abs(misses)
    # The upper decile guards against steps that are skewed by nature, as a gamma process's are.
    overall = max(1.48 * np.median(sizes), np.quantile(sizes, 0.9, method="lower") / 1.64, least)
    # Drop the three kinks that one spike makes, and widen by Student's t for the few left.
    if len(sizes) < _FEW:
        rest = np.sort(sizes)[:-3]
        overall = max(1.3 * np.sqrt(np.mean(rest**2)) * special.stdtrit(len(rest), 0.999) / 3.1, least)
    is_shared = np.bincount(group)[group] >= FEWEST_SPECIMENS
    return np.maximum(1.48 * _median_by(group, sizes) * is_shared, overall)


def _kinks(time: Floats, value: Floats, before: Ints, here: Ints, after: Ints) -> Floats:
    """How far a reading lies off the line through two others, in units of one reading's noise."""
    share = (time[here] - time[before]) / (time[after] - time[before])
    miss = value[here] - (1 - share) * value[before] - share * value[after]
    return miss / np.sqrt(1 + share**2 + (1 - share) ** 2)


def _spikes(specimen: Ints, time: Floats, value: Floats, section: Ints, least: float) -> Ints:
    """The indices of the outliers. `least` is a floor on the standard deviation of a reading."""
    later = np.flatnonzero(np.diff(specimen) == 0) + 1
    middle = later[:-1][np.diff(later) == 1]
    if len(middle) < 5:
        return middle[:0]
    # Subtract the lot's median change between read-outs: a bend or offset that all share is no outlier.
    gaps, usual = time[later] - time[later - 1], np.zeros(len(time))
    is_shared = np.bincount(section[later])[section[later]] >= FEWEST_SPECIMENS
    usual[later] = gaps * _median_by(section[later], (value[later] - value[later - 1]) / gaps) * is_shared
    value = value - np.cumsum(usual)
    size, rough = np.full(len(time) + 2, np.inf), np.zeros(len(time) + 2)
    kinks = _kinks(time, value, middle - 1, middle, middle + 1)
    size[middle] = _usual_size(section[middle], kinks, least)
    rough[middle] = (kinks / size[middle]) ** 2
    # The threshold rises with the number of readings, to allow for multiple testing.
    far = _FAR**2 + 5 * np.log(max(len(time) / 500, 1))
    found = []
    is_peak = rough >= np.maximum(np.roll(rough, 1), np.roll(rough, -1))
    for peak in np.flatnonzero(is_peak & (rough > far / 3)):
        near = np.arange(max(int(peak) - 3, 0), min(int(peak) + 4, len(time)))
        near = near[specimen[near] == specimen[peak]]
        if len(near) < 4:
            continue
        remaining = {}
        for suspect in (peak - 1, peak, peak + 1):
            rest = near[near != suspect]
            sizes = np.minimum(size[rest[1:-1]], size[peak])
            remaining[suspect] = ((_kinks(time, value, rest[:-2], rest[1:-1], rest[2:]) / sizes) ** 2).sum()
        suspect, whole = min(remaining, key=remaining.__getitem__), rough[near].sum()
        is_end = suspect in near[[0, -1]]
        is_smooth = remaining[suspect] < (min(_LEFT * whole, 16) if is_end else _LEFT * whole + len(near))
        # A bad first reading looks like a steep start, unless there are other specimens to compare with.
        is_identifiable = suspect != near[0] or np.count_nonzero(section == section[peak]) >= FEWEST_SPECIMENS
        if whole - remaining[suspect] > far and is_smooth and is_identifiable:
            found.append(suspect)
    return np.array(found, dtype=int)


@quiet
def find_outliers(sample: Sample) -> Mask:
    """Which readings of `sample.paths` are outliers."""
    specimen, time, value = sample.paths
    section, found = sample.level[specimen], np.zeros(len(time), dtype=bool)
    section[time > 0] = sample.level.max() + 1 + sample.section
    steps = np.diff(np.unique(value))
    # Readings rounded to a coarse step often repeat, and one step is then no outlier.
    is_coarse = 0 < len(steps) < 0.8 * len(value)
    least = max(steps.min() / 2 if is_coarse else 1e-300, 1e-3 * value.std())
    if len(time) < 7:
        return found
    if sample.destructive:
        misses = value - _median_by(section, value)
        is_far = np.abs(misses) > _FAR * _usual_size(section, misses, least)
        return is_far & (np.bincount(section)[section] > 3)
    is_last = np.diff(specimen, append=-1) != 0
    # A last reading beyond the limit, in a record that ends early, is a real failure: the specimen was taken
    # off test because of it.
    is_real = is_last & (time < time.max()) & ~sample.within(sample.limits[0], value)
    is_real &= time < _median_by(sample.level[specimen], time[is_last][np.cumsum(is_last) - is_last])
    for _ in range(_PASSES):
        rest = np.flatnonzero(~found)
        spikes = rest[_spikes(specimen[rest], time[rest], value[rest], section[rest], least)]
        if is_real[spikes].all():
            break
        found[spikes[~is_real[spikes]]] = True
    if sample.common_start is not None and sample.units > 1:
        # Readings stated as changes from a bad first one are all wrong.
        found |= np.isin(specimen, specimen[found & (time == 0)])
    return found
