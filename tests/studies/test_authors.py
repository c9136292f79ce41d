"""The authors' rules of tuning, against their program's output and against the library's rules."""

import numpy as np
import pytest

import ssq_lib as ssq
from ssq_lib import studies
from ssq_lib.imputers.smoother import log_likelihood
from ssq_lib.studies import authors
from ssq_lib.studies.comparison import setting_of
from ssq_lib.studies.designs import seeds
from ssq_lib.theory import by_hand

KS1_CASES = list(authors.reference_outputs().query("imputer == 'ks1'").itertuples())


def test_the_criterion_runs_from_the_plain_one_to_a_coin_toss():
    rng = np.random.default_rng(0)
    points, below = rng.normal(size=(50, 2)), rng.integers(2, size=50).astype(float)
    plain = by_hand.smoother_log_likelihood(points, below, np.ones(2))
    assert log_likelihood(points, below, flip=0) == pytest.approx(plain, rel=0.001)
    assert log_likelihood(points, below, flip=0.5) == pytest.approx(50 * np.log(0.5))


@pytest.mark.parametrize("case", KS1_CASES, ids=lambda case: case.case)
def test_the_search_climbs_the_peak_that_the_authors_program_found(case):
    """A peak can be flat, so compare heights. A fall of 1/2 is one standard error from the top.

    On double_index the plain rule's bandwidth is over two units lower.
    """
    data = authors.reference_data(case.case).dropna()
    X, y = data.drop(columns="y").to_numpy(), data["y"].to_numpy()
    fit = authors.Retuned("ols", flip=True).fit(X, y, case.initial, np.random.default_rng(0))
    index, below = (X @ fit.directions).ravel(), y < case.initial

    def height(h):
        weights = np.exp(-(((index[:, None] - index) / h) ** 2) / 2) * (1 - np.eye(len(y)))
        a = (weights * (below[:, None] == below)).sum(axis=1) / weights.sum(axis=1)
        return max(np.log((1 - flip) * a + flip * (1 - a)).sum() for flip in np.arange(50) / 500)

    theirs = case.bandwidth_1 / (10 / 9) ** (1 / 5)
    assert height(fit.bandwidth[0]) == pytest.approx(height(theirs), abs=0.5)


@pytest.mark.parametrize("method", ["ols", "lasso_sir"])
def test_with_neither_rule_it_is_the_librarys_imputer(method):
    data = studies.draw(studies.Setting(model="c", n=160, N=100, p=6, q=3), 0)
    retuned, usual = (
        ssq.one_step_quantile(*data, imputer=imputer, tuning="shared", rng=0)
        for imputer in (authors.Retuned(method), ssq.KernelImputer(method))
    )
    np.testing.assert_allclose(retuned.imputed, usual.imputed, atol=1e-9)


@pytest.mark.parametrize(("p", "method"), [(10, "sir"), (500, "lasso_sir")])
def test_stored_fits_can_be_recomputed(p, method):
    fits = authors.retuned_fits()
    assert fits.notna().all(axis=None)
    chosen = fits.query("model == 'a' and n == 200 and p == @p and method == 'ks2'")
    for _, row in chosen[chosen["replication"] == 0].iterrows():
        setting = setting_of(row)
        result = ssq.one_step_quantile(
            *studies.draw(setting, 0),
            imputer=authors.Retuned(method, flip=row["flip"], whole_path=row["whole_path"]),
            tuning="shared",
            rng=np.random.default_rng(seeds(setting, 0)[1]),
        )
        # The lasso works in single precision, and machines differ.
        assert abs(result.estimate - row["estimate"]) < 0.05 * row["standard_error"]
        assert result.standard_error == pytest.approx(row["standard_error"], rel=0.02)
