import numpy as np
import pytest

from rankfill import RankfillError, complete

BASIS = np.array([[1.0, 0], [1, 1], [1, 2], [1, 3]])


def test_only_missing_values_change_and_the_dtype_is_kept():
    vectors = np.array([[[10, 20, 0, 40]], [[9, 9, 0, 9]]], ">u2")
    completed = complete(vectors, BASIS, [0, 0, 1, 0])
    assert completed.dtype == vectors.dtype and completed.tolist() == [[[10, 20, 30, 40]], [[9, 9, 9, 9]]]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([1.0, 2, 3], BASIS), "along their last axis"),
        (([1.0, 2, 3, 4], [BASIS, BASIS]), "one finite"),
        (([1.0, np.nan, np.nan, np.nan], BASIS), "needs 2 known"),
        (([1.0, 2, 3, 4], BASIS, [0, 1]), "does not broadcast"),
    ],
)
def test_what_cannot_be_completed_is_refused(arguments, words):
    with pytest.raises(RankfillError, match=words):
        complete(*arguments)


def test_the_masked_values_of_a_masked_array_are_filled():
    assert complete(np.ma.array([10, 20, 999, 40], mask=[0, 0, 1, 0]), BASIS).tolist() == [10, 20, 30, 40]
