from math import inf, nan

import numpy as np
import pytest

from lindley_jax.data.lifetimes import Lifetimes, RowError


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"time": [1, -2]}, "negative"),
        ({"time": [1, nan]}, "NaN"),
        ({"time": [1, inf]}, "infinite"),
        ({"time": [1, None]}, "not a number"),
        ({"time": np.ma.array([1, 2], mask=[0, 1])}, "masked"),
        ({"entry": [0, 3]}, "after the exit"),
        ({"entry": [0, -1]}, "negative"),
        ({"entry": [0, nan]}, "NaN"),
        ({"weights": [1, -1]}, "negative"),
        ({"weights": [1, 0.5]}, "counts"),
        ({"event": [1, 2]}, "codes are 1, 2"),
        ({"event": [1, nan]}, "codes are 1, blank"),
        ({"event": [1, "dead"]}, "which code is a failure"),
    ],
)
def test_a_bad_row_is_named(arguments, cause):
    with pytest.raises(RowError, match=cause) as caught:
        Lifetimes(**{"time": [1, 2], **arguments})
    assert caught.value.row == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"time": []}, "empty"),
        ({"time": 3.0}, "one-dimensional"),
        ({"time": [[1, 2], [3, 4]]}, "one-dimensional"),
        ({"time": [[1, 2], [3]]}, "one-dimensional"),
        ({"time": "pumps.csv"}, "lj.read"),
        ({"time": np.array([1, 2], dtype="timedelta64[D]")}, "real numbers"),
        ({"event": [1]}, "lengths differ"),
        ({"entry": [0, 0, 0]}, "lengths differ"),
        ({"weights": [1]}, "lengths differ"),
        ({"weights": [0, 0]}, "every weight is 0"),
    ],
)
def test_a_bad_column_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        Lifetimes(**{"time": [1, 2], **arguments})


@pytest.mark.parametrize(
    ("upper", "entry", "cause"), [(1, 0, "below lower"), (nan, 0, "NaN"), (3, 3, "no time to fail")]
)
def test_a_bad_interval_is_refused(upper, entry, cause):
    with pytest.raises(RowError, match=cause):
        Lifetimes.from_intervals([2], [upper], entry=[entry])


def test_units_are_counted_by_kind():
    data = Lifetimes.from_intervals([1, 2, 0, 3], [1, inf, 4, 5], [0, 1, 0, 0], [1, 2, 3, 4])
    assert (len(data), data.n, data.complete) == (4, 10, False)
    assert data.counts() == {
        "exact": 1,
        "right-censored": 2,
        "left-censored": 3,
        "interval-censored": 4,
        "late entry": 2,
    }


def test_lifetimes_cannot_change():
    times = np.array([0.0, 2.0])
    data = Lifetimes(times, [True, False])
    times[1] = 9
    assert (data.lower.tolist(), data.upper.tolist()) == ([0, 2], [0, inf])
    with pytest.raises(ValueError, match="read-only"):
        data.time[0] = 1
    with pytest.raises(AttributeError, match="immutable"):
        data.lower = times
