"""The checks of a whole sample, for mistakes that would otherwise give a confident wrong answer.

One test tells whether some rows differ from all the rows: the labeled ones, or those of a fold.
Each cell gets a bounded score s, so that no outlier decides. If a mean over some rows gives row i
the share a, and the mean over all gives it b, then the gap between the two means is Σ (a − b) s.
Over its standard error that is a z score, and each column has one.
"""

import numpy as np
from scipy import sparse
from scipy.special import chdtrc, erf, log_ndtr
from scipy.stats import hypergeom, rankdata

from ssq_lib._types import Array
from ssq_lib.inputs.covariates import Covariates
from ssq_lib.inputs.sampling import Sampling
from ssq_lib.numerics.scaling import standardize
from ssq_lib.warnings import (
    FoldsWarning,
    OverlapWarning,
    ResponseColumnWarning,
    ShiftWarning,
    TrainedPredictionWarning,
    warn,
)

# The rows are subsampled until the pool has about CELLS cells.
CELLS = 250_000
FEWEST_ROWS = 400
UNLABELED_ROWS = 1500  # or four for each labeled row; more would add little power
SKETCH_ROWS = 160  # enough for rough quartiles and correlations
REACH = 1.5  # interquartile ranges from the median, at which a score is cut off

COLUMN_LEVEL = 0.0015  # false alarms from any one column, by Bonferroni's bound
OVERALL_LEVEL = 0.0003  # and from all the columns together
OVERLAP_LEVEL = 1e-7  # so low because twins come in pairs, which the test treats as independent
HASHED_COLUMNS = 32  # enough to tell rows apart, however wide the table

CLOSE = 0.6  # the correlation with the response above which a column may know the labels
MOST_EXAMINED = 5
NEARLY_THE_RESPONSE = 0.9995  # a rank correlation
ENOUGH_ROWS = 30  # with fewer, an honest column can look too good by chance

# Both come from simulated forests and honest predictions; benchmarks/mistakes.py checks them.
SLOPE_WEIGHT = 9
ENOUGH_EVIDENCE = 10.5


def diagnose(data: Covariates, y: Array, sampling: Sampling, chosen_folds: Array | None) -> None:
    """Refuse or warn of what the covariates reveal. ``chosen_folds`` are the user's own, if any."""
    try:
        pool = Pool(data, sampling)
    except (TypeError, ValueError):
        return  # the fit will refuse these tables by name, unless the user's learner can read them

    leaks = _check_for_leaks(pool, y[pool.labels], is_plain=sampling.is_plain)
    _warn_about_shift(pool, leaks)
    _warn_about_overlap(pool, len(y))

    # Folds of whole clusters differ by more than random folds do.
    if chosen_folds is not None and pool.cluster is None:
        _warn_about_folds(pool, chosen_folds[pool.labels])


class Pool:
    """The rows on which a sample is checked: n labeled ones, and then some unlabeled ones.

    Attributes
    ----------
    labels : (n,) which of the sample's labels these are
    values, scores : the encoded cells, and their bounded scores
    a, b, cluster : each row's two shares, and its cluster
    """

    def __init__(self, data: Covariates, sampling: Sampling) -> None:
        data = data.encoded
        size = max(FEWEST_ROWS, CELLS // data.labeled.shape[1])
        self.n = n = min(data.n_labeled, size // 2)
        m = min(data.n_unlabeled, size - n, max(UNLABELED_ROWS, 4 * n))

        rng = np.random.default_rng(0)  # its own stream: the same tables get the same verdict
        self.labels = np.sort(rng.choice(data.n_labeled, n, replace=False))
        unlabeled = np.sort(rng.choice(data.n_unlabeled, m, replace=False))
        rows = np.append(self.labels, data.n_labeled + unlabeled)
        self.encoding = data.encoding
        self.values = np.vstack([data.labeled[self.labels], data.unlabeled_rows(unlabeled)])
        self.scores = _bounded_scores(self.values)
        self.cluster = None if sampling.clusters is None else sampling.clusters.of_row[rows]

        # The shares are scaled up to stand for the rows that are not in the pool.
        a, b = sampling.a[self.labels], sampling.b[rows]
        nu = sampling.b[: data.n_labeled].sum()
        self.a = np.append(a / a.sum(), np.zeros(m))
        self.b = np.append(nu * b[:n] / b[:n].sum(), (1 - nu) * b[n:] / b[n:].sum())


def _warn_about_shift(pool: Pool, leaks: list[int]) -> None:
    """Compare the labeled rows with all rows: each column's location, and then its spread."""
    spread = pool.scores**2
    spread[:, leaks] = 0  # another warning has explained these

    for scores, above, below in [
        (pool.scores, "runs higher", "runs lower"),
        (spread, "is more spread out", "is less spread out"),
    ]:
        z = _z_scores(scores, pool.a, pool.b, pool.cluster)
        column = _plainest_column(z**2, 1, scores, pool.cluster)
        if column is None:
            continue

        name, indicated = pool.encoding.describe(column)
        finding = f"{above if z[column] > 0 else below} among the labeled rows"
        if indicated is not None:
            labeled, unlabeled = np.split(pool.values[:, column], [pool.n])
            finding = (
                f"is {indicated} in about {labeled.mean():.0%} of labeled rows and "
                f"{unlabeled.mean():.0%} of unlabeled ones"
            )
        warn(
            f"The labeled and unlabeled covariates differ in distribution: column {name!r} "
            f"{finding}, by more than chance explains. The estimate may be biased. Check that "
            "both tables record this column alike, and that it was not computed from the labels. "
            "If rows were labeled with unequal chances or in clusters, pass an ssq_lib.Design "
            "that says fully how, or whose label_probability is a classifier.",
            ShiftWarning,
        )
        return


def _warn_about_folds(pool: Pool, fold_of: Array) -> None:
    """Compare each fold with all the labeled rows, and add up as in an analysis of variance."""
    scores = pool.scores[: pool.n]
    is_in = fold_of == np.unique(fold_of)[:, None]  # K × n
    sizes = is_in.sum(axis=1)
    if len(sizes) == 1:  # the pool missed a tiny fold
        return
    z = _z_scores(scores, is_in / sizes[:, None], np.full(pool.n, 1 / pool.n))

    column = _plainest_column((1 - sizes / pool.n) @ z**2, len(sizes) - 1, scores)
    if column is not None:
        warn(
            "The folds are related to the covariates, most clearly to column "
            f"{pool.encoding.describe(column)[0]!r}. Held-out rows are then predicted worse than "
            "unlabeled ones, which biases the estimate. Let folds be a count, which splits the "
            "rows at random.",
            FoldsWarning,
        )


def _warn_about_overlap(pool: Pool, n_labeled: int) -> None:
    """Warn if the labeled rows seem to be among the unlabeled rows too.

    Discrete covariates repeat by chance. But then an unlabeled row is just as likely as a labeled
    one to have a twin among the other unlabeled rows, and Fisher's exact test compares the two.
    """
    bits = (pool.values[:, :HASHED_COLUMNS] + 0.0).view(np.uint64)  # a copy, in which −0 is 0
    bits ^= bits >> np.uint64(32)  # a whole number's low bits are all 0
    multipliers = np.random.default_rng(0).integers(2**63, size=bits.shape[1], dtype=np.uint64)
    hashes = bits @ (2 * multipliers + 1)  # modulo 2⁶⁴: equal for equal rows, and almost only so

    unlabeled, counts = np.unique(hashes[pool.n :], return_counts=True)
    nearest = unlabeled.take(np.searchsorted(unlabeled, hashes[: pool.n]), mode="clip")
    twins = np.sum(nearest == hashes[: pool.n])
    all_twins = twins + counts[counts > 1].sum()
    if twins and hypergeom.sf(twins - 1, len(hashes), all_twins, pool.n) < OVERLAP_LEVEL:
        warn(
            f"At least {twins} of the {n_labeled} labeled rows are among the unlabeled rows too, "
            "far more than chance explains. They would count twice, and overstate the precision. "
            "Pass only the rows without a label as X_unlabeled; or pass one table, with y missing "
            "where it is unknown.",
            OverlapWarning,
        )


def _check_for_leaks(pool: Pool, y: Array, *, is_plain: bool) -> list[int]:
    """Refuse the response as a covariate, warn of columns that know the labels, and list them.

    The correction measures the imputer's errors on the labeled rows. If a covariate knows those
    rows' labels, the errors are too small there, and the interval is too narrow.

    Training leaves three marks, none of which need be plain by itself. So their evidence is added
    up, on the scale of −log p as in Fisher's way of combining tests.
    """
    response = standardize(_bounded_scores(y[:, None]))[0][:, 0]
    closeness = np.abs(response @ standardize(pool.scores[: pool.n])[0]) / pool.n
    examined = [int(j) for j in np.argsort(-closeness)[:MOST_EXAMINED] if closeness[j] > CLOSE]

    leaks = []
    for column in examined:
        name, indicated = pool.encoding.describe(column)
        if indicated is not None:
            continue
        labeled, unlabeled = np.split(pool.values[:, column], [pool.n])
        is_a_copy = abs(np.corrcoef(rankdata(labeled), rankdata(y))[0, 1]) > NEARLY_THE_RESPONSE

        # A copy of y, in any units, that most unlabeled rows lack cannot be a covariate.
        is_missing = pool.encoding.share_missing_if_unlabeled(column) > 0.5
        is_constant = len(unlabeled) >= ENOUGH_ROWS and np.ptp(unlabeled) == 0
        if is_a_copy and (is_missing or (is_constant and np.mean(labeled == unlabeled[0]) < 0.5)):
            raise ValueError(
                f"The column {name!r} is the response itself: it follows y exactly among the "
                f"labeled rows, and is {'missing' if is_missing else 'constant'} among the "
                "unlabeled ones. Drop it from the covariates."
            )

        if np.allclose(labeled, y, rtol=1e-6, atol=0):
            leaks.append(column)
            warn(
                f"Among the labeled rows, the column {name!r} equals y. If it is the response, "
                "drop it from X. If it is a prediction from a model trained on these labels, the "
                "interval is too narrow: pass that model as the learner instead.",
                ResponseColumnWarning,
            )
        elif pool.n >= ENOUGH_ROWS:
            signs = _signs_of_training(labeled, y)
            if is_a_copy:
                signs["it follows them almost exactly"] = np.inf
            if is_plain:  # a design may rightly favour the extremes
                signs |= _sign_of_extremes(labeled, unlabeled)
            if sum(signs.values()) > ENOUGH_EVIDENCE + np.log(len(examined)):
                leaks.append(column)
                warn(
                    f"The column {name!r} may be a prediction from a model that was trained on "
                    f"these labels: {max(signs, key=signs.__getitem__)}. If so, the interval is "
                    "too narrow. Pass the unfitted model as the learner, or train it on other "
                    "rows.",
                    TrainedPredictionWarning,
                )
    return leaks


def _signs_of_training(prediction: Array, y: Array) -> dict[str, float]:
    """The marks that training leaves in the errors, each with its evidence."""
    unit = np.abs(y - y.mean()).max()  # so that no square overflows
    errors = (y - prediction) / unit
    centred = (y - y.mean()) / unit
    if not 1e-9 < np.ptp(errors) < 1e9:
        return {}

    # If a share h of the prediction is the row's own label, the slope of y on the error is about
    # 1 / (1 − h). It is 1 for an honest, calibrated prediction, and 2 or more for a forest's own.
    slope = centred @ errors / (errors @ errors)
    slope_error = np.std(centred - slope * errors) / np.linalg.norm(errors)
    own_label = SLOPE_WEIGHT * np.log(max(1, slope - 2 * slope_error))
    signs = {"its errors on them are suspiciously small": own_label}

    # Least squares and boosting leave errors that sum to zero. So does centring both by hand.
    if abs(y.mean()) > 1e-6 * unit:
        z = abs(errors.mean()) / errors.std() * np.sqrt(len(y))
        signs["its errors on them average almost exactly zero"] = -np.log(erf(z / 2**0.5) + 1e-300)
    return signs


def _sign_of_extremes(labeled: Array, unlabeled: Array) -> dict[str, float]:
    """A model follows its training labels further out than it dares to go, at both ends."""
    n, rows = len(labeled), len(labeled) + len(unlabeled)
    below = (rankdata(np.append(labeled, unlabeled)) - 0.5) / rows
    rarity = standardize(1 / np.sqrt(np.minimum(below, 1 - below) + 1 / (4 * n)))[0]
    standard_error = np.sqrt(n * len(unlabeled) / rows)
    z = rarity[:n].sum() / standard_error
    z_shift = standardize(below)[0][:n].sum() / standard_error
    if len(unlabeled) < ENOUGH_ROWS or abs(z_shift) > 3:  # a shift has a warning of its own
        return {}
    sign = "it is more spread out among the labeled rows than among the unlabeled ones"
    return {sign: -log_ndtr(-z)}


def _bounded_scores(X: Array) -> Array:
    """Each cell's distance from its column's median, cut off at ±1.

    Where the quartiles coincide, as for a rare category, only the sign of the distance is left.
    """
    ordered = np.sort(_sketch(X), axis=0)
    low, median, high = ordered[np.array([1, 2, 3]) * len(ordered) // 4]
    scale = 1 / np.maximum(REACH * (high - low), 1e-300)

    scores = np.empty(X.shape, np.float32)
    with np.errstate(over="ignore"):
        np.multiply(X - median, scale, out=scores)
    return np.clip(scores, -1, 1, out=scores)


def _z_scores(scores: Array, a: Array, b: Array, cluster: Array | None = None) -> Array:
    """For each column, the gap Σ (a − b) s over its standard error.

    Without clusters, ``a`` may have a row for each of several groups, and then so has the result.
    """
    gaps, b = (a - b).astype(np.float32), b.astype(np.float32)
    scores = scores - b @ scores
    squares = scores**2

    # The terms' own squares keep a few rows of a rare category from raising an alarm.
    if cluster is None:
        variance = gaps**2 @ squares
    else:
        variance = np.sum(_cluster_totals(scores, cluster, gaps) ** 2, axis=0)

    # A group may by chance lack a column's spread, so all the rows set a floor.
    floor = np.sum(gaps**2, axis=-1, keepdims=True) * (b @ squares)
    return gaps @ scores / np.sqrt(np.maximum(variance, floor) + 1e-30)


def _plainest_column(
    squares: Array, degrees: int, scores: Array, cluster: Array | None = None
) -> int | None:
    """The column that differs most, if one differs plainly or many differ a little.

    By chance, each column's entry in ``squares`` is chi-squared on so many ``degrees`` of freedom.
    """
    p = len(squares)
    one_differs = chdtrc(degrees, squares.max()) < COLUMN_LEVEL / p

    # By Satterthwaite's rule, p columns with correlations R count as p² / Σ R² independent ones.
    if cluster is not None:
        scores = _cluster_totals(scores, cluster, np.ones(len(scores), np.float32))
    sketch = standardize(_sketch(scores))[0]
    products = sketch.T @ sketch if p < len(sketch) else sketch @ sketch.T  # the same Σ R²
    independent = p**2 / max(p, np.sum((products / len(sketch)) ** 2))
    many_differ = chdtrc(degrees * independent, squares.mean() * independent) < OVERALL_LEVEL
    return int(squares.argmax()) if one_differs or many_differ else None


def _sketch(X: Array) -> Array:
    return X[:: 1 + (len(X) - 1) // SKETCH_ROWS]


def _cluster_totals(scores: Array, cluster: Array, weights: Array) -> Array:
    numbers = np.unique(cluster, return_inverse=True)[1]
    return sparse.csr_array((weights, (numbers, np.arange(len(scores))))) @ scores
