"""The benchmarks' tie rule."""

import runpy

import numpy as np
import pytest
from scipy import stats
from support import ROOT

standing = runpy.run_path(str(ROOT / "benchmarks" / "ties.py"))["standing"]


@pytest.mark.parametrize("count", [1, 4, 9])
def test_the_tie_rule_is_students_test_at_five_percent(count):
    rng, words = np.random.default_rng(count), []
    for _ in range(200):
        ours, theirs = rng.normal(size=9), rng.normal(rng.normal(), 2, count)
        test = stats.ttest_ind(ours, theirs, equal_var=False) if count == 4 else stats.ttest_1samp(ours - theirs, 0)
        words.append("ties" if test.pvalue > 0.05 else "leads" if test.statistic < 0 else "loses")
        assert standing(ours, theirs) == words[-1]
    assert len(set(words)) == 3


def test_equal_figures_and_single_seeds_tie():
    assert standing([1, 1, 1], [1, 1, 1]) == standing([0], [9]) == "ties" and standing([1, 1], [2, 2, 2]) == "leads"
