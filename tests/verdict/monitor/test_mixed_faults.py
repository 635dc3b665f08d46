import pytest

from mixed_faults import problems


@pytest.mark.parametrize("seed", range(60))
def test_right_side_faults_give_no_hazard_and_no_exception(seed):
    """`python tests/mixed_faults.py --show SEED` prints the scenario."""
    assert problems(seed) == []
