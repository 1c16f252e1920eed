import pytest

from localization.metrics import ErrorSummary, e2d, e3d, summarize_errors


def test_summary():
    assert summarize_errors([*range(10), 65]) == ErrorSummary(count=11, mean=10, median=5, p90=9)
    with pytest.raises(ValueError, match="no errors"):
        summarize_errors([])


def test_the_papers_errors_average_the_estimates_first():
    estimates = [(13, 4, 2.5), (-7, 4, 0.5)]
    assert e2d((0, 0, 1), estimates) == 5
    assert e3d((0, 0, 1), estimates) == 5.5
