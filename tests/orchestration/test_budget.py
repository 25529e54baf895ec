import pytest

from orchestration.budget import Budget, Spent

SPENT = Spent(epochs=2, seconds=30, evaluations=400, epochs_without_gain=1)


@pytest.mark.parametrize(
    ("budget", "progress", "stride", "stop_reason"),
    [
        (Budget(), 0, 0, None),
        (Budget(epochs=10), 0.2, 0.1, None),
        (Budget(epochs=10, evaluations=1000), 0.4, 0.2, None),
        (Budget(epochs=4, seconds=100), 0.5, 0.25, None),
        (Budget(seconds=40), 0.75, 0.25, None),
        (Budget(patience=4), 0.25, 0.25, None),
        (Budget(epochs=0), 1, 0, "epochs"),
        (Budget(epochs=9, seconds=29), 1, 0, "time_limit"),
    ],
)
def test_progress_follows_the_limit_that_is_most_nearly_spent(
    budget, progress, stride, stop_reason
):
    assert budget.progress(SPENT) == pytest.approx(progress)
    assert budget.stride(SPENT, epoch_seconds=15, epoch_evaluations=200) == pytest.approx(stride)
    assert budget.stop_reason(SPENT) == stop_reason
