import pytest
from support.data import low_rank

from rankfill import repair


@pytest.mark.parametrize("rank", [1, 5, 10, 19])
@pytest.mark.parametrize("noise", [{"mixture_db": 10}, {"outliers": 0.1}, {}])
def test_cross_validation_finds_the_true_rank(rank, noise):
    case = low_rank((200, 220), rank, **noise)
    result = repair(case.data, case.mask, method="homt")
    curve = result.details["rank_curve"]
    assert result.rank == rank and all(curve[lower] > curve[rank] for lower in curve if lower < rank)


def test_a_large_cube_is_judged_on_a_sample_and_the_choice_can_be_replayed():
    case = low_rank((90, 90, 100), 6, mixture_db=10)
    chosen = repair(case.data, case.mask, method="homt")
    assert chosen.rank == 6
    assert (chosen.repaired == repair(case.data, case.mask, method="homt", rank=6).repaired).all()
