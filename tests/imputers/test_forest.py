"""The forest, against scikit-learn's."""

import numpy as np
import plain
import pytest
from sklearn.ensemble import RandomForestClassifier

import ssq_lib as ssq
from ssq_lib.imputers import forest
from ssq_lib.imputers.forest import ForestImputer

X, y, U = plain.linear_data(0, n=120, N=400, p=5)


def test_the_vote_share_differs_from_scikit_learns_by_voting_noise_alone():
    count = 400
    ours = ForestImputer(count).fit(X, y, 0.0, np.random.default_rng(0))(U)
    theirs = RandomForestClassifier(count, max_features=3, random_state=0).fit(X, y < 0)
    share = theirs.predict_proba(U)[:, 1]
    np.testing.assert_allclose(ours * count, np.round(ours * count), atol=1e-9)
    # The ratio has mean 1 and exceeds 2 with a chance below 1 in 10,000, even if the 400 rows
    # carry only 50 independent votes.
    assert np.mean((ours - share) ** 2) / np.mean(2 * share * (1 - share) / count) < 2


def test_rf_is_the_papers_500_trees():
    named, built = (
        ssq.one_step_quantile(X, y, U, imputer=imputer, folds=2, rng=0).estimate
        for imputer in ("rf", ForestImputer(500))
    )
    assert named == built


SAMPLES = {
    "continuous": (X, y < 0),
    "tied rows with different labels": (X[:, :2].round(), y < 0),
    "one column": (X[:, :1], y < 0),
    "constant columns": (X * [0, 1, 0, 1, 0], y < 0),
    "one class": (X, y < np.inf),
    "three rows": (X[:3], np.array([True, False, True])),  # some trees are a single leaf
    "a chain as deep as the rows": (np.arange(120.0)[:, None], np.arange(120) % 2 == 0),
}


def grow(sample, count):
    Z, below = SAMPLES[sample]
    return list(forest.grow_trees(Z, below.astype(float), count, np.random.default_rng(0)))


def walked(trees, rows):
    return sum(tree.predict(rows).ravel() for tree in trees)


@pytest.mark.parametrize("sample", SAMPLES)
def test_the_builder_grows_the_trees_of_the_public_estimator(sample, monkeypatch):
    monkeypatch.setattr(forest, "BUILDER_VERSIONS", ("",))  # every version, to try a new one
    built = grow(sample, 20)
    monkeypatch.setattr(forest, "BUILDER_VERSIONS", ())
    for ours, theirs in zip(built, grow(sample, 20), strict=True):
        for part in ["children_left", "children_right", "feature", "threshold", "value"]:
            np.testing.assert_array_equal(getattr(ours, part), getattr(theirs, part))


@pytest.mark.parametrize("m", [0, 1, 397])
@pytest.mark.parametrize("sample", SAMPLES)
def test_sets_count_the_votes_of_the_plain_walk(sample, m, monkeypatch):
    Z, below = SAMPLES[sample]
    rows = np.vstack([Z, U[:, : Z.shape[1]]])[:m]

    def shares():
        return ForestImputer(20).fit(Z, 1.0 - below, 0.5, np.random.default_rng(0))(rows)

    with monkeypatch.context() as patch:
        patch.setattr(forest, "MOST_NODES", 0)
        expected = shares()
    monkeypatch.setattr(forest, "TREES_AT_ONCE", 7)
    monkeypatch.setattr(forest, "ROWS_AT_ONCE", 100)
    np.testing.assert_allclose(shares(), expected, rtol=1e-12)


def test_a_row_on_a_rounded_threshold_goes_the_same_way():
    trees = grow("one column", 20)
    rows = np.concatenate([tree.threshold for tree in trees]).astype(np.float32)[:, None]
    grove = forest.Grove(trees)
    assert grove.by_sets
    np.testing.assert_array_equal(grove.votes(rows), walked(trees, rows))
