"""The test populations, and the benchmarks stored for them."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import ssq_lib as ssq
from ssq_lib.studies import intervals as study
from ssq_lib.studies.populations import TABLES, draw, load_table, true_quantile


@pytest.mark.parametrize("name", TABLES)
def test_a_tables_quantile_is_where_its_distribution_function_passes_the_level(name):
    y = load_table(name).iloc[:, 0].to_numpy()
    for tau, theta in zip(study.LEVELS, true_quantile(name, study.LEVELS), strict=True):
        assert np.mean(y < theta) < tau <= np.mean(y <= theta)


def test_a_designs_quantile_is_its_closed_form():
    """The logarithm of "skew" is standard normal; its simulated quantile errs by about 0.0012."""
    assert np.log(true_quantile("skew", 0.9)) == pytest.approx(1.28155, abs=0.005)


def test_an_unknown_table_is_refused():
    with pytest.raises(ValueError, match="no table 'iris'"):
        load_table("iris")


@pytest.mark.parametrize("name", ["nhefs", "bikes", "heavy tails"])
def test_the_stored_rows_come_from_this_estimator(name):
    """Single-precision sums differ between machines, so an end may sometimes move to the next
    label. A change of method moves most of them."""
    rows = study.load_intervals().query("method == 'recommended' and population == @name")
    same = []
    for k in range(5):
        rng = study.stream(name, k)
        data = draw(name, study.LABELED, study.UNLABELED, rng)
        ends = ssq.quantile(*data, study.LEVELS, rng=rng).confidence_interval()
        same.append(np.isclose(np.transpose(ends), rows[rows["replication"] == k][["low", "high"]]))
    assert np.mean(same) > 0.8


def test_a_summary_counts_a_failure_as_a_miss_and_pairs_the_widths():
    rows = pd.DataFrame(
        {
            "method": ["a"] * 3 + ["b"] * 3,
            "replication": [0, 1, 2] * 2,
            "low": [-1, 1, np.nan, -2, -4, -9],
            "high": [1, 2, np.nan, 2, 4, 9],
        }
    ).assign(population="x", tau=0.5, truth=0.0)
    cell = study.summarize_intervals(rows, "b").loc["a", "x", 0.5]
    assert cell[["failed", "coverage", "width"]].tolist() == pytest.approx([1, 1 / 3, 3 / 12])

    # Without the baseline's last replication, the other method's is left out too.
    assert study.summarize_intervals(rows[:-1], "b").loc["a", "x", 0.5]["coverage"] == 1 / 2


def test_a_method_that_only_overstates_its_level_is_no_narrower_at_equal_coverage():
    """Both give z ± c. The second's c is 10% too small, so it needs a higher nominal level."""
    z = norm.ppf((np.arange(2000) + 0.5) / 2000)
    parts = []
    for method, shrink in [("honest", 1), ("bold", 0.9)]:
        for confidence in [0.9, 0.95, 0.99]:
            c = shrink * norm.ppf((1 + confidence) / 2)
            ends = pd.DataFrame({"replication": range(len(z)), "low": z - c, "high": z + c})
            parts.append(ends.assign(method=method, confidence=confidence))
    rows = pd.concat(parts).assign(population="x", tau=0.5, truth=0.0)

    bold = study.compare_at_equal_coverage(rows, "honest").loc["bold"]
    assert bold["width"] == pytest.approx(0.9)
    assert bold["equal_width"] == pytest.approx(1, abs=0.01)  # coverage moves in steps of 0.001
