import numpy as np
import pytest
from scipy import sparse

from sumo_perimeter.control.mpc.weak_turns import strongest, toll


def test_a_turn_that_is_not_followed_pays_for_all_that_lies_beyond_it():
    # 0 sends a tenth to 2, which holds a quarter and sends half of the rest to 3.
    turning = sparse.csr_array(([0.9, 0.1, 0.5], ([0, 0, 2], [1, 2, 3])), (4, 4))
    followed = strongest(turning, 2)
    assert followed.nnz == 2 and followed[0, 2] == 0
    tolls = toll(turning, followed, np.array([1.0, 7, 2, 8]), np.array([0, 0, 0.25, 0]))
    assert tolls == pytest.approx([0.1 * (2 + 0.75 * 0.5 * 8), 0, 0, 0])
