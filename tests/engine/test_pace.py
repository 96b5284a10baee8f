import pytest

from kofn_pipeline.engine.pace import Pace, Stretch, Stretches


def batches(set_up, each):
    pace, sizes = Pace(100_000), []
    for _ in range(40):
        sizes.append(pace.batch)
        pace.record(sizes[-1], set_up + each * sizes[-1])
    return sizes


@pytest.mark.parametrize("each", [1e-7, 1e-3, 0.2, 1, 2.4])
def test_no_batch_of_a_slow_model_takes_over_five_seconds(each):
    sizes = batches(0, each)
    assert sizes[0] == 1
    assert max(sizes) * each <= 5


def test_a_long_set_up_does_not_keep_batches_small():
    assert batches(1, 1e-6)[-1] == 100_000


def test_stretches_skip_what_is_done_and_take_back_what_is_left():
    stretches = Stretches(100, [(10, 90)])
    assert stretches.take(50) == (0, 10)
    stretches.hand_back(Stretch(4, 10))
    assert list(stretches) == [(4, 10), (90, 100)]
