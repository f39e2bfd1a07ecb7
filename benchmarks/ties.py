"""A figure's standard error, and when a gap between two is more than chance."""

from typing import Any

import numpy as np
from scipy import stats


def with_error(values: Any) -> str:
    """The mean over seeds, and its standard error."""
    if np.size(values) < 2 or not np.ptp(np.asarray(values, dtype=float)):
        return f"{np.mean(values):.3g}" + " ± 0" * (np.size(values) > 1)
    error = float(stats.sem(values))
    digits = int(np.clip(1 - np.floor(np.log10(3 * error)), 0, 6))
    return f"{np.mean(values):.{digits}f} ± {error:.{digits}f}"


def standing(ours: Any, theirs: Any) -> str:
    """The one tie rule, for figures of which lower is better: "leads", "ties" or "loses".

    It is a tie unless Student's 95% interval of the mean gap leaves out 0. The gaps are taken seed by seed if both
    have as many, or the rival has one quoted figure; otherwise the interval is Welch's.
    """
    ours, theirs = np.ravel(ours).astype(float), np.ravel(theirs).astype(float)
    samples = [theirs - ours] if len(theirs) in (1, len(ours)) else [ours, theirs]
    counts, gap = np.array([*map(len, samples)]), theirs.mean() - ours.mean()
    if counts.min() < 2:
        return "ties"
    variances = np.array([one.var(ddof=1) for one in samples]) / counts
    freedom = variances.sum() ** 2 / (variances**2 / (counts - 1)).sum() if variances.any() else 1
    margin = stats.t.ppf(0.975, freedom) * np.sqrt(variances.sum())
    return "leads" if gap > margin else "loses" if gap < -margin else "ties"


def leads(ours: Any, theirs: Any) -> bool:
    return standing(ours, theirs) == "leads"
