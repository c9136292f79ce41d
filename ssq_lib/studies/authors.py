"""KS1 and KS2 with other rules of tuning, to find out why the paper's null cells differ from ours.

The library follows the paper's text. The authors' program chooses the bandwidths by another
criterion, and the R package for Lasso-SIR chooses its penalty along a longer path. Each rule can be
switched on alone. "Differences from the paper" reports what they change. They are here for that
experiment only.

References
----------
The R package np, function ``npcdensbw``, which the authors' program calls.
The R package LassoSIR, which implements Lin, Zhao and Liu (2019).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from ssq_lib._types import Array
from ssq_lib.data import DIRECTORY
from ssq_lib.imputers.kernel import KernelImputer
from ssq_lib.imputers.smoother import SWITCHED_OFF, choose_bandwidth, in_spreads, log_likelihood
from ssq_lib.numerics.lasso import choose_penalty

REFERENCE = DIRECTORY / "reference"
STORED_FITS = DIRECTORY / "retuned.csv.gz"

# The search for the bandwidths.
FIRST_BANDWIDTH = 1.06  # × n^(−1/(4 + r)) standard deviations: the normal rule of thumb
FIRST_FLIP = 0.375 / 2  # np's default, dfac.init, is this share of the largest λ, which is 1/2
NARROWEST = -4  # log₂ of 1/16 of a standard deviation; a finer grid in two dimensions is slow
FIRST_MOVES = (1.0, 0.1)  # the first trials double a bandwidth, or add 0.1 to λ
SEARCH_TOLERANCE = 0.05  # in the log-likelihood, and in log₂ of a bandwidth


def flipped_bandwidth(index: Array, below: Array) -> Array:
    """The r bandwidths that, with some λ, maximise the authors' criterion for an n × r ``index``.

    Like np, this makes a local search from one start. np uses Powell's method and this uses Nelder
    and Mead's, so where the criterion has several peaks the two may climb different ones.
    """
    n, r = index.shape
    scaled, spread = in_spreads(index)

    # A trial holds log₂(bandwidth / spread) for each direction, and then λ.
    def loss(trial: Array) -> float:
        return -log_likelihood(scaled / np.exp2(trial[:-1]), below, flip=trial[-1])

    first_width = np.log2(FIRST_BANDWIDTH * n ** (-1 / (4 + r)))
    start = np.array([first_width] * r + [FIRST_FLIP])
    moves = np.diag([FIRST_MOVES[0]] * r + [FIRST_MOVES[1]])
    options = {
        "initial_simplex": np.vstack([start, start + moves]),
        "xatol": SEARCH_TOLERANCE,
        "fatol": SEARCH_TOLERANCE,
    }
    bounds = [(NARROWEST, SWITCHED_OFF)] * r + [(0, 1 / 2)]
    best = minimize(loss, start, method="Nelder-Mead", bounds=bounds, options=options).x

    return spread * np.exp2(best[:-1])


@dataclass(frozen=True, eq=False, kw_only=True)
class Retuned(KernelImputer):
    """The library's kernel imputer, in which either rule can be replaced.

    With ``flip`` the bandwidths come from ``flipped_bandwidth``. As in the authors' program, λ is
    then dropped, and the plain smoother uses them. With ``whole_path`` the penalties follow that
    rule of ``choose_penalty``. The stored fits have ``tuning="shared"``.
    """

    flip: bool = False
    whole_path: bool = False

    def _penalty(self, Z: Array, target: Array, rng: np.random.Generator) -> float:
        return choose_penalty(Z, target, rng, whole_path=self.whole_path)

    def _bandwidth(self, index: Array, below: Array) -> Array:
        return flipped_bandwidth(index, below) if self.flip else choose_bandwidth(index, below)


def reference_outputs() -> pd.DataFrame:
    """What the authors' program returned on three data sets: a row for each case and imputer."""
    return pd.read_csv(REFERENCE / "expected.csv")


def reference_data(case: str) -> pd.DataFrame:
    """One of those data sets. A row with no ``y`` is unlabeled."""
    return pd.read_csv(REFERENCE / f"{case}.csv")


def retuned_fits() -> pd.DataFrame:
    """The stored fits of ``Retuned``, on the book's own data sets and folds.

    The columns are those of ``load_results``, less the interval, with ``flip`` and
    ``whole_path``.
    """
    return pd.read_csv(STORED_FITS)


def medians_from_their_seeds() -> pd.DataFrame:
    """The sample median's ``mse`` in each setting with a signal and p ≤ 20, for 11 batches of 500.

    Batch 0 has the random numbers of the authors' program; see ``benchmarks/their_seeds.R``.
    """
    return pd.read_csv(DIRECTORY / "their_seeds.csv")
