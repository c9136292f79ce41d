"""A flexible ridge regression on what the lasso found: the member for curvature."""

import numpy as np

from ssq_lib._types import Array
from ssq_lib.learner.features import side_by_side
from ssq_lib.learner.linear import QuadraticLasso

# Each selected feature brings three columns. These two keep the regression quick, and those
# columns fewer than the rows. Working choices.
MOST_SELECTED = 30
ROWS_PER_SELECTED = 4
# How much a product with the index counts towards a feature's importance, beside a lasso slope
# of the same size. A working choice.
INTERACTION_WEIGHT = 2

# The index is measured in its standard deviations. The three values are working choices.
INDEX_LIMIT = 3  # it is clipped here before it is multiplied, so that no power explodes
INDEX_SCALE = 3  # as a column it is enlarged, so that it pays a ninth of its block's penalty
CUBE_DIVISOR = 3  # brings the cube to about the spread of the square, whose penalty it shares

# A radial basis function is exp(−distance² / (2 × variance)). The weighted features have a total
# variance of about 1, so each function covers a good part of the data. Working choices.
RADIAL_CENTERS = 30
RADIAL_VARIANCE = 0.25
LEAST_EXPONENT = -15  # e⁻¹⁵ is as good as 0, and far smaller floats are slow to multiply

# These keep a fit whose lasso chose nothing from dividing by zero.
TINY_INDEX_SPREAD = 1e-3
TINY_IMPORTANCE = 1e-9

BLOCKS = 5

# The penalties come from an iteration. Each round inverts a matrix, and a rough penalty is enough.
ROUNDS = 6  # a working choice

# Guards that keep the iteration finite when the fit is perfect or a block is useless.
LEAST_UNEXPLAINED = 1e-4  # share of the target's sum of squares
LEAST_PENALTY_PER_ROW = 1e-4  # keeps the matrix invertible despite single-precision columns
MOST_PENALTY = 1e8
TINY_SLOPES = 1e-12

# A block of d columns is dropped if it has fewer than min(0.4 + 0.08 d, 2) degrees of freedom:
# it is shrunk almost to zero, and would only slow the prediction. Working choices.
LEAST_DEGREES = 0.4
LEAST_DEGREES_PER_COLUMN = 0.08
AMPLE_DEGREES = 2


class RidgeRefit:
    """Ridge regression of the target on five blocks of columns, with a penalty for each block.

    Each fit builds its columns from its own lasso fit, which has not seen the fold left out. The
    index u is that lasso's prediction over its standard deviation, and s is u clipped to ±3. The
    z_j are the c most important features, and w_j = a_j z_j, where the weights a_j are their
    importances scaled to unit length. So an important feature is penalised less.

        linear            3u and each w_j
        index powers      s² and s³ / 3
        squares           each w_j z_j
        index products    each w_j s
        radial            exp(−2 ‖w − centre‖²), for 30 centres that are training rows

    A feature's importance is √(a² + (INTERACTION_WEIGHT × b)²), with a its importance in the lasso
    and b from ``_index_interactions``.
    """

    def __init__(self, Z: Array, lasso: QuadraticLasso, target: Array, training: Array) -> None:
        self._lasso = lasso
        self._index_spread = np.maximum(lasso.fitted.std(axis=1, where=training), TINY_INDEX_SPREAD)
        interactions = _index_interactions(Z, lasso.fitted, self._index_spread, target, training)
        importance = np.hypot(lasso.importance, INTERACTION_WEIGHT * interactions)  # (K, q)

        # All fits share c, so one with fewer important features fills up with those of weight 0.
        n_important = (importance > 0).sum(axis=1).max()
        c = min(n_important, MOST_SELECTED, len(target) // ROWS_PER_SELECTED)
        self._selected = np.argsort(-importance, axis=1, kind="stable")[:, :c]  # (K, c)
        weights = np.take_along_axis(importance, self._selected, axis=1)
        lengths = np.linalg.norm(weights, axis=1, keepdims=True) + TINY_IMPORTANCE
        self._weights = (weights / lengths).astype(Z.dtype)

        self._centers = []  # each is (30, c)
        for rows, selected, a in zip(training, self._selected, self._weights, strict=True):
            evenly_spaced = np.linspace(0, rows.sum() - 1, RADIAL_CENTERS).astype(int)
            self._centers.append(Z[np.flatnonzero(rows)[evenly_spaced]][:, selected] * a)

        # To save time, the first fit's rows choose the blocks and their penalties for all K.
        first = training[0]
        self._kept = np.arange(BLOCKS)
        blocks = self._blocks(0, Z, lasso.fitted[0])
        penalties = block_penalties([block[first] for block in blocks], target[first])
        self._kept = np.flatnonzero(np.isfinite(penalties))
        ridge = np.diag(np.repeat(penalties[self._kept], [blocks[b].shape[1] for b in self._kept]))

        # On each training set, minimise ‖target − intercept − design β‖² + βᵀ ridge β.
        self._coefficients = []
        self.fitted = np.empty_like(lasso.fitted)  # (K, n)
        for k, rows in enumerate(training):
            design = side_by_side(self._blocks(k, Z, lasso.fitted[k]))
            gram, moment, means = _centered_moments(np.asfortranarray(design[rows]), target[rows])
            slopes = np.linalg.solve(gram + ridge, moment).astype(design.dtype)
            intercept = float(target[rows].mean() - slopes @ means)
            self._coefficients.append((intercept, slopes))
            self.fitted[k] = intercept + design @ slopes

    def predict(self, Z: Array) -> Array:
        """Each fit's predictions from (m, q) features: (K, m)."""
        lasso_predictions = self._lasso.predict(Z)
        predictions = np.empty_like(lasso_predictions)
        for k, (intercept, slopes) in enumerate(self._coefficients):
            design = side_by_side(self._blocks(k, Z, lasso_predictions[k]))
            predictions[k] = intercept + design @ slopes
        return predictions

    def _blocks(self, k: int, Z: Array, lasso_prediction: Array) -> list[Array]:
        """The kept blocks of fit k for m rows, each (m, its number of columns)."""
        u = lasso_prediction / self._index_spread[k]  # (m,)
        s = np.clip(u, -INDEX_LIMIT, INDEX_LIMIT)
        z = Z[:, self._selected[k]]  # (m, c)
        w = z * self._weights[k]

        recipes = [  # functions, so that a block that is not kept costs nothing
            lambda: side_by_side([INDEX_SCALE * u, w]),
            lambda: side_by_side([s * s, s * s * s / CUBE_DIVISOR]),
            lambda: w * z,
            lambda: w * s[:, None],
            lambda: _radial(w, self._centers[k]),
        ]
        return [recipes[b]() for b in self._kept]


def _radial(w: Array, centers: Array) -> Array:
    # −‖w − centre‖² / 2 = w·centre − ‖centre‖² / 2 − ‖w‖² / 2 needs only a matrix product.
    exponent = (centers @ w.T).T  # (m, 30), in Fortran order like w
    exponent -= (centers**2).sum(axis=1) / 2
    exponent -= np.einsum("ij,ij->i", w, w)[:, None] / 2
    exponent /= RADIAL_VARIANCE
    np.maximum(exponent, LEAST_EXPONENT, out=exponent)
    return np.exp(exponent, out=exponent)


def _index_interactions(
    Z: Array, lasso_fitted: Array, index_spread: Array, target: Array, training: Array
) -> Array:
    """|Σ r u z_j| / n over the training rows, or 0 where noise could explain it: (K, q).

    Here r is the lasso's residual and u its index. A feature z_j may matter only through the
    product u z_j, which is not among the lasso's terms. Without such an effect the sum has a
    variance of about Σ (r u)², and the largest of q squared standard normals exceeds 2 log 2q
    only about one time in eight.
    """
    n, q = Z.shape
    residuals = target - lasso_fitted  # (K, n)
    products = residuals * lasso_fitted / index_spread[:, None] * training  # r u, or 0
    sums = np.abs(products.astype(Z.dtype) @ Z)  # (K, q)

    variance = (products**2).sum(axis=1, keepdims=True)
    significant = sums**2 > 2 * np.log(2 * q) * variance
    return sums * significant / n


def block_penalties(blocks: list[Array], target: Array) -> Array:
    """A ridge penalty for each (n, d) block of columns; inf for a block that is not worth keeping.

    Suppose the slopes of block b are independent N(0, σ² / λ_b), with noise of variance σ². The
    evidence is the likelihood of the target with the slopes integrated out. MacKay's iteration
    seeks its maximum, with G = DᵀD for the centred columns D, Λ the diagonal matrix of the
    penalties, and β the ridge slopes:

        γ_b = Σ_{j in b} {1 − λ_b [(G + Λ)⁻¹]_jj}      the block's degrees of freedom
        σ²  = residual sum of squares / (n − 1 − Σ γ_b)
        λ_b ← σ² γ_b / ‖β_b‖²

    It runs for ``ROUNDS`` rounds from λ_b = 1. A block with a small γ_b is then dropped, unless it
    is the first.

    References
    ----------
    MacKay (1992), "Bayesian interpolation", as cited by scikit-learn's ``BayesianRidge``, which
    has one penalty for all columns.
    """
    n = len(target)
    total_squares = n * float(target.var())
    gram, moment, _ = _centered_moments(np.hstack(blocks), target)
    widths = np.array([block.shape[1] for block in blocks])
    block_of_column = np.repeat(np.arange(len(blocks)), widths)

    penalties = np.ones(len(blocks))
    for _ in range(ROUNDS):
        column_penalties = penalties[block_of_column]
        inverse = np.linalg.inv(gram + np.diag(column_penalties))
        slopes = inverse @ moment
        degrees_of_freedom = np.bincount(block_of_column, 1 - column_penalties * np.diag(inverse))

        # Because (G + Λ)β = moment, the residuals' squares sum to total − βᵀ(moment + Λβ).
        residual_squares = total_squares - slopes @ (moment + column_penalties * slopes)
        residual_squares = max(residual_squares, LEAST_UNEXPLAINED * total_squares)
        noise_variance = residual_squares / max(n - 1 - degrees_of_freedom.sum(), 1)

        slope_squares = np.bincount(block_of_column, weights=slopes**2) + TINY_SLOPES
        penalties = noise_variance * degrees_of_freedom / slope_squares
        penalties = np.clip(penalties, LEAST_PENALTY_PER_ROW * n, MOST_PENALTY)

    needed = np.minimum(LEAST_DEGREES + LEAST_DEGREES_PER_COLUMN * widths, AMPLE_DEGREES)
    dropped = degrees_of_freedom < needed
    dropped[0] = False
    return np.where(dropped, np.inf, penalties)


def _centered_moments(design: Array, target: Array) -> tuple[Array, Array, Array]:
    """With D the centred (n, d) design and t the centred target: DᵀD, Dᵀt and the d means."""
    means = design.mean(axis=0)
    centered = design - means
    gram = centered.T @ centered
    moment = centered.T @ (target - target.mean()).astype(design.dtype)
    return gram.astype(float), moment.astype(float), means
