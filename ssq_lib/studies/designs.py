"""The paper's simulation settings and its NHEFS experiment: which there are, and their data.

In a simulation the p covariates are independent and standard normal, and Y = m(X) + ε with
standard normal noise ε. Write U for the sum of the first q covariates, the first index, and V for
the sum of ⌈q/2⌉ covariates, the second index. The models are

    (a) null            m(X) = 0
    (b) linear          m(X) = U
    (c) single index    m(X) = U + U² / q
    (d) double index    m(X) = U (1 + 2V / q)
    (e) quadratic       m(X) = U + (X₁² + … + X_q²) / 3

References
----------
Chakrabortty, Dai and Carroll (2022), arXiv:2201.10208v2, Sections 4 and 5.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product

import numpy as np

from ssq_lib._types import Array
from ssq_lib.data import load_nhefs
from ssq_lib.inputs.checks import check_levels

# "d" is the double index model as the paper's tables were computed, "d_text" as it is printed.
# A model's place in this list goes into its seeds, so the order must never change.
MODELS = ("a", "b", "c", "d", "e", "nhefs", "d_text")
SHARED_STREAM = 7  # starts the seed of the irrelevant columns; no model has this place

# The paper's grid.
SIMULATED_MODELS = ("a", "b", "c", "d", "e")
SIZES = (200, 500, 2000)  # n
DIMENSIONS = ((10, 10), (20, 20), (200, 5), (200, 15), (500, 5), (500, 23))  # (p, q)
NHEFS_SIZES = (100, 200)
NHEFS_COVARIATES = 20
TRUNCATION = 5  # the authors' program keeps every covariate between −5 and 5


@dataclass(frozen=True, order=True, kw_only=True)
class Setting:
    """A model, its sizes and a quantile level: one row of a study's tables.

    Parameters
    ----------
    model : str
        ``"a"`` (null), ``"b"`` (linear), ``"c"`` (single index), ``"d"`` (double index),
        ``"e"`` (quadratic) or ``"nhefs"``. In ``"d"`` the second index sums the last ⌈q/2⌉
        of all p covariates, as in the paper's tables; in ``"d_text"``, of the first q.
    n, N : int
        The numbers of labeled and unlabeled rows.
    p, q : int
        The number of covariates, and how many of them enter the first index.
    tau : float
        The quantile level.
    """

    model: str
    n: int
    N: int = 5000
    p: int
    q: int
    tau: float = 0.5

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            raise ValueError(f"model={self.model!r} is unknown; use one of {list(MODELS)}.")
        if not 1 <= self.q <= self.p or self.n < 1 or self.N < 0:
            raise ValueError(f"A setting needs 1 ≤ q ≤ p, n ≥ 1 and N ≥ 0; got {self}.")
        is_nhefs = self.model == "nhefs"
        if is_nhefs and (self.p != NHEFS_COVARIATES or self.n + self.N > len(cohort())):
            raise ValueError(f"NHEFS has p = {NHEFS_COVARIATES} and n + N ≤ 1,425; got {self}.")
        check_levels(self.tau)

    @property
    def second_index(self) -> range:
        """The columns that the second index of a double index model sums."""
        end = self.p if self.model == "d" else self.q
        return range(end - math.ceil(self.q / 2), end)


def paper_settings() -> list[Setting]:
    """The paper's 84 distinct simulation settings, and then its two for NHEFS.

    The null model does not depend on q, so it appears once for each p, with the smaller q.
    """
    settings = []
    for (p, q), n, model in product(DIMENSIONS, SIZES, SIMULATED_MODELS):
        smaller_q = min(other_q for other_p, other_q in DIMENSIONS if other_p == p)
        if model != "a" or q == smaller_q:
            settings.append(Setting(model=model, n=n, p=p, q=q))

    for n in NHEFS_SIZES:
        N = len(cohort()) - n
        settings.append(Setting(model="nhefs", n=n, N=N, p=NHEFS_COVARIATES, q=NHEFS_COVARIATES))
    return settings


def draw(setting: Setting, replication: int) -> tuple[Array, Array, Array]:
    """The ``X``, ``y`` and ``X_unlabeled`` of one replication; the same for every τ and method.

    Examples
    --------
    >>> from ssq_lib import studies
    >>> X, y, X_unlabeled = studies.draw(studies.Setting(model="b", n=200, p=10, q=10), 0)
    >>> X.shape, y.shape, X_unlabeled.shape
    ((200, 10), (200,), (5000, 10))
    """
    if setting.model == "nhefs":
        data_seed, _ = seeds(setting, replication)
        people = np.random.default_rng(data_seed).permutation(cohort())[: setting.n + setting.N]
        labeled, unlabeled = np.split(people, [setting.n])
        return labeled[:, 1:], labeled[:, 0], unlabeled[:, 1:]

    X, y, relevant = draw_relevant(setting, replication)
    X_unlabeled = _irrelevant_columns(setting.N, setting.p, replication).copy()
    X_unlabeled[:, _relevant_columns(setting)] = relevant
    return X, y, X_unlabeled


def regression_function(setting: Setting, X: Array) -> Array:
    """The paper's m(X), the mean of Y given X, for each row of ``X``."""
    active = X[:, : setting.q]
    U = active.sum(axis=1)
    V = X[:, setting.second_index].sum(axis=1)
    sum_of_squares = (active**2).sum(axis=1)
    return mean_from_indices(setting, U, V, sum_of_squares)


def mean_from_indices(setting: Setting, U: Array, V: Array, sum_of_squares: Array) -> Array:
    """m(X) from its two indices and from the sum of squares of the first q covariates."""
    match setting.model:
        case "a":
            return np.zeros_like(U)
        case "b":
            return U
        case "c":
            return U + U**2 / setting.q
        case "d" | "d_text":
            return U * (1 + 2 * V / setting.q)
        case "e":
            return U + sum_of_squares / 3
    raise ValueError("NHEFS is real data, with no oracle or regression function; leave it out.")


def seeds(setting: Setting, replication: int) -> list[np.random.SeedSequence]:
    """Two independent seeds: the first for a replication's data, the second for its estimators."""
    key = [MODELS.index(setting.model), setting.n, setting.N, setting.p, setting.q, replication]
    return np.random.SeedSequence(key).spawn(2)


@cache
def cohort() -> Array:
    """NHEFS as a 1,425 × 21 array, the response first."""
    return load_nhefs().to_numpy(dtype=float)


def draw_relevant(setting: Setting, replication: int) -> tuple[Array, Array, Array]:
    """``X``, ``y``, and those columns of ``X_unlabeled`` on which Y depends."""
    data_seed, _ = seeds(setting, replication)
    rng = np.random.default_rng(data_seed)

    X = _truncated_normal(rng, setting.n, setting.p)
    y = regression_function(setting, X) + rng.standard_normal(setting.n)
    relevant = _truncated_normal(rng, setting.N, len(_relevant_columns(setting)))
    return X, y, relevant


def _relevant_columns(setting: Setting) -> list[int]:
    """The columns that enter either index, in order."""
    return sorted(set(range(setting.q)) | set(setting.second_index))


@lru_cache(maxsize=1)
def _irrelevant_columns(N: int, p: int, replication: int) -> Array:
    """An N × p matrix that supplies the unlabeled covariates on which Y does not depend.

    Drawing 2.5 million normals takes as long as a fit, so the settings of one replication share it.
    """
    rng = np.random.default_rng([SHARED_STREAM, N, p, replication])
    return _truncated_normal(rng, N, p)


def _truncated_normal(rng: np.random.Generator, rows: int, columns: int) -> Array:
    """Standard normal values. Any beyond the truncation is drawn again."""
    X = rng.standard_normal((rows, columns))
    while True:
        too_far = (X > TRUNCATION) | (X < -TRUNCATION)  # quicker than np.abs, which copies X
        if not too_far.any():
            return X
        X[too_far] = rng.standard_normal(too_far.sum())
