import numpy as np
import pytest

from ecgtm.trainer.adaptation.comparison import Figure, compared, failures, table


@pytest.mark.parametrize(
    ("rule", "before", "passes", "fails"),
    [
        ({"slack": -0.05}, 4.0, 4.06, 4.01),  # it must gain
        ({"slack": 0.5}, 9.0, 8.5, 8.4),  # it may lose a little
        ({"slack": 1, "limit": 70}, 80, 70, 69.9),
        ({"slack": 1, "limit": 70}, 70.2, 70, 69.9),  # a limit that was met stays met
        ({"slack": 1, "limit": 70}, 60, 59, 58.9),  # the start misses the limit
        ({"slack": 1, "limit": 100, "sign": -1}, 11, 100, 101),
        ({"slack": 1, "limit": 100, "sign": -1}, 250, 251, 252),
    ],
)
def test_each_kind_of_limit(rule, before, passes, fails):
    rows = compared([Figure("x", before, **rule)] * 2, [Figure("x", v, 0) for v in (passes, fails)])
    assert [row.passed for row in rows] == [True, False]
    assert failures(rows) == f"x goes from {before:.2f} to {fails:.2f}"
    assert table(rows).count("FAILS") == 1


def test_a_figure_that_only_the_tuned_model_lacks_fails():
    before = [Figure("x", np.nan, 1), Figure("y", 90, 1)]
    rows = compared(before, [Figure("x", np.nan, 1), Figure("y", np.nan, 1)])
    assert [row.passed for row in rows] == [True, False]
