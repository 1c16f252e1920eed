import pytest

from proximity import Range, RangeOptions
from proximity.metrics import RangeScore, confusion, true_range

IMMEDIATE, NEAR, FAR, UNKNOWN = Range


def test_the_edges_belong_to_near():
    assert [true_range(metres, RangeOptions()) for metres in (0.99, 1, 3, 3.01)] == [IMMEDIATE, NEAR, NEAR, FAR]


def test_reproduces_the_papers_baseline_in_its_first_room():
    true = [IMMEDIATE] * 40 + [NEAR] * 40 + [FAR] * 40
    scored = confusion(true, [IMMEDIATE] * 21 + [NEAR] * 37 + [FAR] * 62)
    near = scored.ranges[NEAR]
    assert scored.accuracy == pytest.approx(0.658, abs=1e-3)
    assert near == RangeScore(true_positives=18, true_negatives=61, false_positives=19, false_negatives=22)
    assert (near.precision, near.sensitivity, near.specificity) == pytest.approx((0.486, 0.45, 0.762), abs=1e-3)
    assert (near.fall_out, near.false_discovery_rate, near.false_negative_rate) == pytest.approx(
        (0.237, 0.513, 0.55), abs=1e-3
    )


def test_unknown_is_a_miss_and_an_empty_ratio_is_none():
    scored = confusion([NEAR, NEAR], [NEAR, UNKNOWN])
    assert (scored.accuracy, scored.ranges[NEAR].false_negatives, scored.ranges[FAR].precision) == (0.5, 1, None)
