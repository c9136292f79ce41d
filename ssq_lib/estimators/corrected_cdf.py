"""The corrected distribution function, from which every estimate and interval is read::

    F̂(θ) = Σ a I(Y ≤ θ) + λ(θ) [Σ b φ̂(X, θ) − Σ a φ̂(X, θ)]

The first term is the labels' empirical distribution function (ECDF). The second asks the imputer
φ̂ whether the labeled rows look lower or higher than all the rows. This is an augmented inverse
probability weighted (AIPW) estimator, and without an imputer it is the ECDF alone. In a simple
random sample a = 1 / n and b = 1 / (n + N). Chapter 13 derives that case, and chapter 15 the rest.

The multiplier λ is the labels' slope of I(Y ≤ θ) on φ̂, kept in [0, 1]; a useless imputer gets 0.
If λφ̂ leaves the part ρ of the indicator's variance unexplained, and the part ν of the rows is
labeled, F̂(θ) is as precise as an ECDF of n_eff = n / {ν + (1 − ν) ρ} labels. ``Precision`` gives
both, as ``multiplier`` and ``sizes``, pooled over nearby θ. To be safe in small samples, its n_eff
also counts the noise of fitting φ̂, any doubt of φ̂ that the labels miss, and half an unseen label.

Every default interval inverts one test. If θ is the τ-quantile, then n_eff F̂(θ) is like a
Binomial(n_eff, τ) count. The interval holds each θ at which that count is plausible.

References
----------
Inverting a test of F is due to Woodruff (1952), and binomial tails at an effective sample size to
Korn and Graubard (1998).
"""

from functools import cached_property

import numpy as np
from scipy.special import betainc, ndtr, ndtri, stdtrit

from ssq_lib._types import Array
from ssq_lib.estimators.influence import EVERYONE, TINY, Domain, Group, sum_of_squares
from ssq_lib.estimators.precision import ECDF, Imputation, Precision, RowModel

# The correction is computed at some of the steps, and interpolated between them. There are this
# many, or √n if that is more: the error of interpolating must shrink as the standard error does.
KNOTS = 161

# The half-width of the final average, in normal scores, is SMOOTHING / √n_eff. At the median that
# is about three standard errors of F̂: the variance falls, and the bias is only of order 1 / n.
SMOOTHING = 4.0

# A tie is heavy if it has at least SMALLEST_HEAVY_TIE labels, and that is HEAVY_ERRORS standard
# errors of the count of labels below it.
SMALLEST_HEAVY_TIE = 5
HEAVY_ERRORS = 2

# By Hoeffding's inequality a binomial tail is below exp(−2 n_eff (F̂ − τ)²). Beyond this exponent
# it is 0 at any confidence level, and need not be computed.
SURE_EXPONENT = 40
LEAST_TAIL = 1e-16


class CorrectedCDF:
    """F̂ in one domain, and its precision. It jumps at the domain's D distinct labels.

    Attributes
    ----------
    ecdf : the first term, with each value's ``counts``, and the D − 1 ``heights`` that follow them
    y, values : the domain's labels; and (D,) the distinct ones, in increasing order
    """

    def __init__(self, y: Array, domain: Domain, imputation: Imputation | None = None) -> None:
        self.domain = domain
        self.ecdf = ecdf = ECDF(y, domain)
        self.y, self.values = ecdf.y, ecdf.values
        self._imputation = imputation if len(self.values) > 1 else None

    def within(self, group: Group) -> "CorrectedCDF":
        """From the F̂ of all the rows, that of one group. The imputer and the model are shared."""
        if group is EVERYONE:
            return self
        part = CorrectedCDF(self.y, self.domain.within(group), self._imputation)
        part._model = self._model
        return part

    @cached_property
    def precision(self) -> Precision:
        """λ and the effective sample size on each step."""
        return Precision(self.ecdf, self.domain, self._imputation, self._model)

    @cached_property
    def heights(self) -> Array:
        """F̂ from each value up to the next: (D − 1,). It need not increase."""
        ecdf, domain, imputation = self.ecdf, self.domain, self._imputation
        if imputation is None:
            return ecdf.heights

        knots = ecdf.knots(max(KNOTS, int(len(self.y) ** 0.5)))
        phi = imputation(ecdf.unweighted[knots], domain.labels)  # a θ goes by its ECDF: knots × B
        all_rows = imputation.totals[domain.number] / domain.size
        labeled = np.bincount(imputation.bins[domain.labels], domain.a, len(all_rows))
        imbalance = ecdf.between(knots, phi @ (all_rows - labeled))  # Σ b φ̂ − Σ a φ̂, interpolated
        return np.clip(ecdf.heights + self.precision.multiplier * imbalance, 0, 1)

    def solve(self, levels: Array) -> Array:
        """The least label at which F̂ reaches each level, once its heights are sorted."""
        return self.values[np.searchsorted(np.sort(self.heights), levels - TINY)]

    def heaviness_at(self, levels: Array) -> Array:
        """That of each solution. From 1 up, it is so often tied that a density means nothing."""
        return self._heaviness(np.searchsorted(self.values, self.solve(levels)))

    def _heaviness(self, positions: Array) -> Array:
        counts, n = self.ecdf.counts[positions], len(self.y)
        return heaviness(counts, n, (self.ecdf.up_to[positions] - counts / 2) / n)

    def sample_quantile(self, levels: Array) -> Array:
        """For the labels alone: one of them under a design or a heavy tie, and else NumPy's."""
        if not self.domain.sampling.is_plain:
            return self.solve(levels)
        n = len(self.y)
        position = np.round((n - 1) * levels, 9)  # rounding must not move it off an order statistic
        interpolated = np.interp(position, np.arange(n), np.sort(self.y))
        return np.where(self.heaviness_at(levels) >= 1, self.solve(levels), interpolated)

    def solve_and_smooth(self, levels: Array) -> Array:
        """Average the solutions of F̂(θ) = u over the levels u near each τ.

        The solution Q(u) is one label for all u between two neighbouring heights of F̂, so the
        average is a weighted mean of the labels. It uses Epanechnikov's kernel, in normal scores::

            ∫ Q{Φ(Φ⁻¹(τ) + h t)} ¾(1 − t²) dt  over −1 ≤ t ≤ 1,  h = SMOOTHING / √median(n_eff)

        References
        ----------
        Harrell and Davis (1982) smooth the sample quantile in this way, with beta weights.
        """
        if len(self.values) == 1:
            return self.solve(levels)
        height_scores = ndtri(np.concatenate([[0], np.sort(self.heights), [1]]))  # (D + 1,)
        half_width = SMOOTHING / np.sqrt(np.median(self.precision.sizes))  # levels cannot cross

        estimate = np.empty(len(levels))
        for j, center in enumerate(ndtri(levels)):
            t = np.clip((height_scores - center) / half_width, -1, 1)
            weights = np.diff(3 * t - t**3) / 4  # the kernel ¾(1 − t²), integrated; (D,)

            # Averaging distances from one label gives it back exactly if it has all the weight.
            anchor = self.values[weights.argmax()]
            estimate[j] = anchor + weights @ (self.values - anchor)

        # Averaging must not drag the estimate out of a heavy tie, or after a wild label.
        estimate = np.clip(estimate, *self.interval(levels, confidence_level=0.5))

        # Beside a heavy tie, the response may have no values between two labels. Take the nearer.
        above = np.searchsorted(self.values, estimate).clip(1, len(self.values) - 1)
        low, high = self.values[above - 1], self.values[above]
        nearer = np.where(estimate - low <= high - estimate, low, high)
        beside = self._heaviness(np.array([above - 1, above]))
        return np.where(beside.max(axis=0) >= 1, nearer, estimate)

    def interval(self, levels: Array, confidence_level: Array | float) -> tuple[Array, Array]:
        """For each level, the outermost θ at which the test accepts F(θ) = τ, however F̂ wavers."""
        n = len(self.y)
        tails = np.broadcast_to((1 - confidence_level) / 2, len(levels))
        low = np.full(len(levels), self.values[0])
        high = np.full(len(levels), self.values[-1])

        if len(self.values) > 1:
            values, heights, low_sizes, high_sizes = self._joined_curve

            # The next two steps change nothing without a design. First, rows for which no label
            # stands may all be below the quantile, or all above it.
            unreached = self.domain.unreached_share
            least = np.maximum((levels - unreached) / (1 - unreached), 0)
            most = np.minimum(levels / (1 - unreached), 1)

            # A variance with few degrees of freedom is uncertain, so widen as a t test would.
            degrees = [[self.domain.degrees_of_freedom], [n - 1]]
            t_design, t_plain = stdtrit(degrees, np.minimum(tails, 0.499))  # both are 0 at ½
            shrink = (t_plain / t_design) ** 2

            # The upper end for Y is the lower end for −Y.
            mirrored = (-values[::-1], 1 - heights[::-1])
            for j, tail in enumerate(tails):
                low[j] = _lower_end(values, heights, shrink[j] * low_sizes, least[j], tail)
                high[j] = 0 - _lower_end(*mirrored, shrink[j] * high_sizes[::-1], 1 - most[j], tail)

        # No imputer can say where the quantile is, if all n labels may well lie on one side of it.
        low[(1 - levels) ** n > tails] = -np.inf
        high[levels**n > tails] = np.inf
        return low, high

    def effective_size(self, levels: Array) -> Array:
        """The effective number of labels where F̂ passes each level."""
        if len(self.values) == 1:
            return np.full(len(levels), float(len(self.y)))
        return np.interp(levels, np.sort(self.heights), self.precision.sizes)

    def standard_error(self, levels: Array) -> Array:
        """That of F̂, √(τ(1 − τ) / n_eff), times the slope 1 / f of the labels' quantile function Q.

        The slope is taken in normal scores z = Φ⁻¹(τ), against which Q bends far less. With the
        ends of ``slope_window``, the chain rule gives::

            1 / f ≈ [Q{Φ(high)} − Q{Φ(low)}] / {(high − low) dτ/dz}
        """
        weights = self.domain.weights
        low, high = slope_window(levels, weights.sum() ** 2 / (weights @ weights))

        # Hazen's rule puts the k-th smallest label at the level (k − 1/2) / n: halfway up its step.
        order = np.lexsort((weights, self.y))
        halfway = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
        low_value, high_value = np.interp(ndtr([low, high]), halfway, self.y[order])
        slope = (high_value - low_value) / (high - low) / normal_density(ndtri(levels))
        return slope * np.sqrt(levels * (1 - levels) / self.effective_size(levels))

    def standardized_influence(self, thresholds: Array) -> Array:
        """Each unit's influence on F̂ at T thresholds, in standard errors: units × T.

        The products of its columns, in this domain or with another's, are correlations. One unseen
        label in each standard error keeps them below 1, even for two thresholds on one step.
        """
        steps = np.searchsorted(self.values, thresholds, side="right") - 1
        steps = steps.clip(0, max(len(self.heights) - 1, 0))
        psi = self.ecdf.indicators(steps)
        if self._imputation is None:
            influence = self.domain.influence(psi)
        else:
            phi = self._imputation(self.ecdf.unweighted[steps], self.domain.labels)
            multiplied = phi.T * self.precision.multiplier[steps]
            influence = self.domain.influence(psi, multiplied, self._imputation.bins)
        return influence / np.sqrt(sum_of_squares(influence) + (self.domain.a @ self.domain.a) ** 2)

    @cached_property
    def _model(self) -> RowModel | None:
        sampling = self.domain.sampling
        return None if sampling.has_equal_shares else RowModel(self.y, sampling, self._imputation)

    @cached_property
    def _joined_curve(self) -> tuple[Array, Array, Array, Array]:
        """F̂ as straight lines: each corner's θ and height, and its n_eff for each end.

        The two are equal without a design. The lines pass an untied label halfway up its jump. At
        a tied one they rise straight from the bottom of the jump to the top, which is two corners.
        """
        counts = self.ecdf.counts
        is_tied = counts > 1
        is_corner = np.column_stack([np.ones_like(is_tied), is_tied])

        def corners(before: float, on_steps: Array, after: float) -> Array:
            bottom, top = np.append(before, on_steps), np.append(on_steps, after)
            return np.column_stack([np.where(is_tied, bottom, (bottom + top) / 2), top])[is_corner]

        # Beyond an extreme label we reuse the last correction, less for a tie: F may end there.
        first, last = (self.heights - self.ecdf.heights)[[0, -1]] / counts[[0, -1]]
        heights = corners(first, self.heights, 1 + last).clip(0, 1)
        low, high = (corners(sizes[0], sizes, sizes[-1]) for sizes in self.precision.test_sizes)
        return np.repeat(self.values, 1 + is_tied), heights, low, high


def heaviness(count: Array | int, n: int, levels: Array | float) -> Array:
    """The size of a tie of ``count`` labels among n: 0 for one label, and 1 or more if heavy."""
    count_error = np.sqrt(n * levels * (1 - levels))
    return (count - 1) / (np.maximum(SMALLEST_HEAVY_TIE, HEAVY_ERRORS * count_error) - 1)


def slope_window(levels: Array, n: Array | float) -> Array:
    """The two normal scores between which to measure the slope of Q, for n labels: 2 × L.

    They lie h / Φ′(z) to either side of z = Φ⁻¹(τ), where::

        h = [1.5 × 1.96² × Φ′(z)² / {(2z² + 1) n}]^(1/3)

    The rule is tuned for a 95% interval and a normal response. The window stays between the
    scores of the smallest and the largest label.

    References
    ----------
    Hall and Sheather (1988), as given in ``statsmodels.regression.quantile_regression``.
    """
    z = ndtri(levels)
    h = (1.5 * 1.96**2 * normal_density(z) ** 2 / ((2 * z**2 + 1) * n)) ** (1 / 3)
    edge = -ndtri(0.5 / np.maximum(n, 2))
    return np.clip(np.clip(z, -edge, edge) + np.outer([-1, 1], h / normal_density(z)), -edge, edge)


def normal_density(z: Array) -> Array:
    """Φ′(z), which is dτ/dz."""
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def _lower_end(values: Array, heights: Array, sizes: Array, tau: float, tail: float) -> float:
    """The least θ at which the lines through these corners are not significantly below τ."""
    # A count that is a whole label above its mean is surely accepted, so look no further.
    last = np.append(sizes * (heights - tau) >= 1, True).argmax()
    p = _mid_p(heights[: last + 1], sizes[: last + 1], tau)
    accepted = np.flatnonzero(p >= tail)
    if len(accepted) == 0:
        return values[-1]
    k = accepted[0]
    if k == 0:  # even the smallest label passes, so nothing rules out the values below it
        return -np.inf

    scores = ndtri([max(p[k - 1], LEAST_TAIL), min(p[k], 1 - LEAST_TAIL)])
    return float(np.interp(ndtri(tail), scores, values[k - 1 : k + 1]))


def _mid_p(heights: Array, sizes: Array, tau: float) -> Array:
    """About Pr(C < c) + Pr(C = c) / 2, for a Binomial(m, τ) count C, m = n_eff and c = m F̂.

    It is I_{1−τ}(m − c + ½, c + ½). The incomplete beta function I does not need whole numbers.
    Halfway up the k-th of m labels, it is exactly the probability that the k-th label of a
    continuous response lies above the quantile.
    """
    p = (heights > tau).astype(float)
    in_doubt = 2 * sizes * (heights - tau) ** 2 < SURE_EXPONENT
    below = sizes[in_doubt] * heights[in_doubt]
    above = sizes[in_doubt] - below
    p[in_doubt] = betainc(above + 0.5, below + 0.5, 1 - tau)
    return p
