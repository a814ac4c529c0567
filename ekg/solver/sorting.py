"""Sorting and grouping by small whole numbers, such as stations."""

import numpy as np
import pandas as pd

from ekg.table import Ints


def stable_order(labels: Ints) -> Ints:
    """The positions that sort these labels, with equal ones in their order."""
    # NumPy sorts 16-bit keys in linear time.
    small = len(labels) and labels.max() < 2**15
    return np.argsort(labels.astype(np.int16) if small else labels, kind="stable")


def grouped(members: Ints, label: Ints) -> list[Ints]:
    """The members, in their order, for each value of `label[member]`."""
    members = members[stable_order(label[members])]
    return np.split(members, np.flatnonzero(np.diff(label[members])) + 1) if len(members) else []


def sorted_within(members: Ints, label: Ints, key: Ints) -> Ints:
    """The members by label, then key."""
    groups = (group[np.argsort(key[group], kind="stable")] for group in grouped(members, label))
    return np.concatenate([members[:0], *groups])


def running_maximum(values: Ints, label: Ints) -> Ints:
    """The largest value so far with the same label."""
    return pd.Series(values).groupby(label).cummax().to_numpy(np.int64)


def neighbours(members: Ints, label: Ints) -> tuple[Ints, Ints]:
    """Each member that has a next one with the same label, and that next one."""
    members = members[stable_order(label[members])]
    together = label[members[:-1]] == label[members[1:]]
    return members[:-1][together], members[1:][together]
