"""Runs and episodes by EC57. Each case follows a rule of WFDB's rxr or epicmp."""

import pytest

from ecg_edge.toolkit import outside
from ecg_train.scoring.runs import Annotations, run_tallies

RR_S = 0.5


def marks(letters, vf=(), shift_s=0):
    """A beat every RR_S, but for a space."""
    return Annotations([(RR_S * k + shift_s, letter) for k, letter in enumerate(letters) if letter != " "], vf)


def counts(reference, test, start_s=0):
    """For each kind that there is any of: found, missed, true and false."""
    return {
        kind: (t.found, t.reference - t.found, t.true, t.reported - t.true)
        for kind, t in run_tallies(reference, test, start_s).items()
        if t.reference or t.reported
    }


@pytest.mark.parametrize(
    ("reference", "test", "expected"),
    [
        ("NVVN", "NVVN", {"couplets": (1, 0, 1, 0)}),
        ("NVFVN", "NVVVN", {"short runs": (1, 0, 1, 0)}),  # a fusion beat is ventricular
        ("NVVVN", "NVVNN", {"short runs": (0, 1, 0, 0), "couplets": (0, 0, 1, 0)}),  # overlap is not enough
        ("NVVNN", "NVVVN", {"couplets": (1, 0, 0, 0), "short runs": (0, 0, 0, 1)}),
        ("NVVVVVVVN", "NVVVSVVVN", {"long runs": (0, 1, 0, 0), "short runs": (0, 0, 2, 0)}),
        ("NVVVVN", "NV VVN", {"short runs": (1, 0, 1, 0)}),  # a missed beat does not end a run
        ("NVVUVN", "NVV VN", {"couplets": (1, 0, 0, 0), "short runs": (0, 0, 0, 1)}),  # an unreadable signal does
        ("NVVNNN", "NNNVVN", {"couplets": (0, 1, 0, 1)}),
        ("NNVVV", "NNNNN", {}),  # nothing ends it
    ],
)
def test_runs_are_matched_by_their_length(reference, test, expected):
    assert counts(marks(reference), marks(test)) == expected


def test_the_window_reaches_150_ms_past_each_end():
    assert counts(marks("NVVN"), marks("NVVN", shift_s=0.14)) == {"couplets": (1, 0, 1, 0)}
    assert counts(marks("NVVN"), marks("NVVN", shift_s=0.16)) == {"couplets": (0, 1, 0, 1)}


def test_vf_is_a_long_run():
    fibrillating = marks("N       N", [(0.4, 3.6)])
    assert counts(fibrillating, marks("NVVVVVVVN")) == {"long runs": (1, 0, 1, 0)}
    assert counts(fibrillating, marks("NNVVNNNNN")) == {"long runs": (0, 1, 0, 0), "couplets": (0, 0, 1, 0)}


def test_the_learning_period_is_left_out():
    assert counts(marks("NVVNVVVN"), marks("NNNNVVVN"), start_s=2.2) == {"couplets": (1, 0, 1, 0)}


def test_a_ventricular_rhythm_cuts_af_in_two():
    assert outside([(0, 10), (20, 30)], [(4, 5), (4.5, 6), (18, 22)]) == [(0, 4), (6, 10), (22, 30)]
