"""The difference and the ratio of two quantiles."""

import pickle

import numpy as np
import pytest
from scipy.stats import binom, norm, poisson, t

import ssq_lib as ssq

FALSE_ALARM = 1e-3


def labels_alone(y, tau=0.5):
    """The sample quantile, with the asymmetric interval of ``quantile``."""
    return ssq.quantile(np.sin(np.arange(len(y))), y, tau=tau, rng=0)


def two_results(tau, seed=0):
    rng = np.random.default_rng(seed)
    return [labels_alone(rng.lognormal(size=n), tau) for n in (150, 400)]


def test_the_ends_are_those_of_the_two_intervals_at_a_lower_level():
    first, second = two_results([0.5, 0.9])
    difference = ssq.quantile_difference(first, second)
    s1, s2 = first.standard_error, second.standard_error
    np.testing.assert_allclose(difference.estimate, first.estimate - second.estimate)
    np.testing.assert_allclose(difference.standard_error, np.hypot(s1, s2))

    ends = np.transpose(difference.confidence_interval(0.9))
    for j, z in enumerate(norm.ppf(0.95) * np.hypot(s1, s2) / (s1 + s2)):
        one, two = (each.confidence_interval(2 * norm.cdf(z) - 1) for each in (first, second))
        assert ends[j] == pytest.approx([one.low[j] - two.high[j], one.high[j] - two.low[j]])


def test_swapping_the_groups_mirrors_the_interval():
    first, second = two_results(0.8)
    low, high = ssq.quantile_difference(first, second).confidence_interval()
    assert isinstance(low, float)
    assert ssq.quantile_difference(second, first).confidence_interval() == (-high, -low)


def test_an_infinite_end_carries_over_to_one_side():
    with pytest.warns(ssq.warnings.FewLabelsWarning):
        first, second = two_results(0.99)
    difference = ssq.quantile_difference(first, second)
    low, high = difference.confidence_interval()
    assert np.isfinite(low) and high == np.inf
    assert "inf" in repr(difference)


def test_supervised_is_the_difference_of_the_labels_alone():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(2, 600))
    y = x[:, :100] + 0.3 * rng.normal(size=(2, 100))
    first, second = (ssq.quantile(x[k, :100], y[k], x[k, 100:], rng=0) for k in range(2))
    difference = ssq.quantile_difference(first, second)

    alone = first.supervised.estimate - second.supervised.estimate
    assert difference.supervised.estimate == alone
    assert difference.standard_error < difference.supervised.standard_error
    assert difference.to_frame()["estimate"].tolist() == [difference.estimate]
    assert "<caption>First minus second: 100 and 100 labels" in difference._repr_html_()


@pytest.mark.parametrize("means", [(2.6, 4.75), (2.67, 4.68)])
def test_the_interval_covers_for_counts(means):
    """Both medians are near a step of the distribution function. False alarms: 1 in 1,000.

    In the second pair each is barely on its side, and two 83% intervals would cover only 0.86.
    """
    rng = np.random.default_rng(0)
    truth = poisson.median(means[0]) - poisson.median(means[1])
    replications = 300

    covered = 0
    for _ in range(replications):
        results = [labels_alone(rng.poisson(mean, 100)) for mean in means]
        low, high = ssq.quantile_difference(*results).confidence_interval()
        covered += low <= truth <= high
    assert covered >= binom.ppf(FALSE_ALARM, replications, 0.95)


@pytest.mark.parametrize("other", [0.6, [0.5], [0.9, 0.5], [0.5, 0.9, 0.95]])
@pytest.mark.parametrize("tau", [0.5, [0.5, 0.9]])
def test_levels_that_do_not_match_are_refused(tau, other):
    with pytest.raises(ValueError, match="levels do not match"):
        ssq.quantile_difference(two_results(tau)[0], two_results(other)[1])


def test_anything_but_two_results_is_refused():
    first, _ = two_results(0.5)
    with pytest.raises(TypeError, match="second must be a result"):
        ssq.quantile_difference(first, 3.0)
    with pytest.raises(ValueError, match="same result"):
        ssq.quantile_difference(first, first)


def test_a_result_and_its_own_supervised_are_refused():
    rng = np.random.default_rng(0)
    x = rng.normal(size=400)
    result = ssq.quantile(x[:100], x[:100] + rng.normal(size=100), x[100:], folds=2, rng=0)
    with pytest.raises(ValueError, match="same labels"):
        ssq.quantile_difference(result, result.supervised)


@pytest.mark.parametrize("tau", [0.5, [0.25, 0.5]])
def test_two_fits_to_the_same_labels_bring_a_warning(tau):
    rng = np.random.default_rng(0)
    x = rng.normal(size=400)
    y = x[:100] + rng.normal(size=100)
    refits = [ssq.quantile(x[:100], y, x[100:], tau, folds=2, rng=seed) for seed in (0, 1)]
    copies = [ssq.sample_quantile(y, tau=tau) for _ in range(2)]

    for pair in (refits, copies):
        with pytest.warns(ssq.warnings.OverlapWarning, match="same labels"):
            ssq.quantile_difference(*pair)


@pytest.mark.filterwarnings("ignore::ssq_lib.warnings.TiesWarning")
def test_the_same_labels_are_recognised_despite_ties_order_and_estimator():
    y = np.random.default_rng(0).poisson(20, size=200).astype(float)
    weighted = ssq.sample_quantile(y, design=ssq.Design(weights=1 + np.arange(200) % 3))
    for other in (labels_alone(y), ssq.sample_quantile(y[::-1]), weighted):
        with pytest.warns(ssq.warnings.OverlapWarning, match="same labels"):
            ssq.quantile_difference(labels_alone(y), other)


@pytest.mark.filterwarnings("error")
def test_identical_counts_of_a_few_values_bring_no_warning():
    y = np.repeat([1.0, 2.0, 3.0], [20, 60, 20])
    assert ssq.quantile_difference(labels_alone(y), labels_alone(y)).estimate == 0


@pytest.mark.filterwarnings("error")
def test_groups_that_agree_because_of_ties_bring_no_warning():
    first = labels_alone(np.repeat([1.0, 2.0, 3.0], [20, 60, 20]))
    second = labels_alone(np.repeat([1.0, 2.0, 3.0], [25, 55, 20]))
    assert first.confidence_interval() == second.confidence_interval()
    assert ssq.quantile_difference(first, second).estimate == 0


def test_two_levels_have_the_correlation_of_their_indicators():
    """For the quartiles it is (1/4 − 1/4 × 3/4) / (1/4 × 3/4) = 1/3."""
    fit = ssq.sample_quantile(np.random.default_rng(0).normal(size=4000), [0.25, 0.75])
    upper, lower = fit.at(0.75), fit.at(0.25)
    spread = ssq.quantile_difference(upper, lower)

    s1, s2 = upper.standard_error, lower.standard_error
    s = np.sqrt(s1**2 + s2**2 - 2 * s1 * s2 / 3)
    each = 2 * norm.cdf(1.96 * s / (s1 + s2)) - 1
    low = upper.confidence_interval(each).low - lower.confidence_interval(each).high
    assert spread.standard_error == pytest.approx(s, rel=1e-3)
    assert spread.confidence_interval().low == pytest.approx(low, rel=1e-3)

    frame = spread.to_frame()
    assert "tau" not in frame
    assert frame[["first_tau", "second_tau"]].to_numpy().tolist() == [[0.75, 0.25]]


def test_results_that_were_saved_apart_still_share_their_covariance():
    fit = ssq.sample_quantile(np.random.default_rng(0).normal(size=200), [0.25, 0.75])
    pair = [fit.at(0.75), fit.at(0.25)]
    loaded = [pickle.loads(pickle.dumps(result)) for result in pair]
    assert repr(ssq.quantile_difference(*loaded)) == repr(ssq.quantile_difference(*pair))


@pytest.mark.filterwarnings("ignore::ssq_lib.warnings.FewClustersWarning")
def test_a_contrast_on_few_clusters_reaches_as_far_as_a_t_test():
    """Evenly spaced responses leave no noise in the slope. The normal's reach is 1.96."""
    y = np.random.default_rng(0).permutation(24_000) / 24_000
    row = np.arange(len(y))

    def reach(first, second):
        difference = ssq.quantile_difference(first, second)
        return np.ptp(difference.confidence_interval()) / 2 / difference.standard_error

    fit = ssq.sample_quantile(y, [0.25, 0.75], design=ssq.Design(clusters=row % 6))
    assert reach(fit.at(0.75), fit.at(0.25)) == pytest.approx(t.ppf(0.975, 5), rel=0.02)

    # Six clusters each, and none in common: the degrees of freedom add up, to at most ten.
    y = np.append(y, y)
    row = np.arange(len(y))
    group = row // 24_000
    fits = ssq.sample_quantile(y, by=group, design=ssq.Design(clusters=row % 6 + 6 * group))
    assert t.ppf(0.975, 10) < reach(fits[0], fits[1]) < t.ppf(0.975, 7)


def test_groups_in_the_same_clusters_share_their_errors():
    """Each cluster has a row of each group. Their common part cancels from the difference."""
    rng = np.random.default_rng(0)
    pair = np.arange(800) // 2
    y = rng.normal(size=400)[pair] + 0.1 * rng.normal(size=800)
    fits = ssq.sample_quantile(y, by=np.arange(800) % 2, design=ssq.Design(clusters=pair))
    if_independent = np.hypot(fits[0].standard_error, fits[1].standard_error)
    assert ssq.quantile_difference(fits[0], fits[1]).standard_error < if_independent / 2


@pytest.mark.filterwarnings("ignore::ssq_lib.warnings.ConfidenceLevelWarning")
@pytest.mark.parametrize("contrast, none", [(ssq.quantile_difference, 0), (ssq.quantile_ratio, 1)])
def test_the_p_value_is_where_the_interval_first_rules_out_equality(contrast, none):
    result = contrast(*two_results([0.25, 0.5, 0.75]))
    assert np.all((result.pvalue > 0.001) & (result.pvalue < 0.99))
    for j, p in enumerate(result.pvalue):
        for alpha, is_allowed in [(0.999 * p, True), (1.001 * p, False)]:
            low, high = result.confidence_interval(1 - alpha)
            assert (low[j] <= none <= high[j]) == is_allowed


def test_a_p_value_is_one_for_equal_ties_and_never_zero():
    y = np.repeat([1.0, 2.0, 3.0], [200, 600, 200])
    assert ssq.quantile_difference(labels_alone(y), labels_alone(y)).pvalue == 1
    assert 0 < ssq.quantile_difference(labels_alone(y + 9), labels_alone(y)).pvalue < 1e-14


@pytest.mark.parametrize("contrast", [ssq.quantile_difference, ssq.quantile_ratio])
def test_a_band_lies_between_the_intervals_and_bonferronis(contrast):
    result = contrast(*two_results([0.3, 0.4, 0.5, 0.6, 0.7]))
    ends = [
        result.confidence_interval(),
        result.confidence_band(),
        result.confidence_interval(0.99),
    ]
    interval, band, bonferroni = (high - low for low, high in ends)
    assert np.all(interval <= band) and np.all(band <= bonferroni)
    assert interval.sum() < band.sum() < bonferroni.sum()


def test_a_ratio_weighs_the_two_relative_errors():
    top, bottom = two_results(0.5)
    s1, s2 = (each.standard_error / each.estimate for each in (top, bottom))
    level = 2 * norm.cdf(norm.ppf(0.975) * np.hypot(s1, s2) / (s1 + s2)) - 1
    one, two = top.confidence_interval(level), bottom.confidence_interval(level)
    ends = ssq.quantile_ratio(top, bottom).confidence_interval()
    assert ends == pytest.approx((one.low / two.high, one.high / two.low))


@pytest.mark.parametrize("signs", [(1, -1), (-1, 1), (-1, -1)])
def test_a_ratio_follows_the_signs_of_its_parts(signs):
    rng = np.random.default_rng(0)
    top, bottom = rng.lognormal(size=(2, 101))
    ends = ssq.quantile_ratio(labels_alone(top), labels_alone(bottom)).confidence_interval()
    flipped = ssq.quantile_ratio(labels_alone(signs[0] * top), labels_alone(signs[1] * bottom))
    assert flipped.confidence_interval() == pytest.approx(sorted(np.prod(signs) * np.array(ends)))


@pytest.mark.parametrize("tie", [0.0, 3.0])
def test_a_ratio_of_two_heavy_ties_is_one_number(tie):
    top, bottom = (labels_alone(np.repeat([-1, value, 9], [10, 80, 10])) for value in (tie, 2.0))
    assert ssq.quantile_ratio(top, bottom).confidence_interval() == (tie / 2, tie / 2)


def test_a_denominator_that_may_be_zero_is_refused_or_leaves_no_bound():
    scores = norm.ppf((np.arange(100) + 0.5) / 100)  # the median has a standard error of 0.125
    top = labels_alone(np.arange(100.0))
    with pytest.raises(ValueError, match=r"denominator may be zero: at tau=0\.5"):
        ssq.quantile_ratio(top, labels_alone(scores + 0.2))

    ratio = ssq.quantile_ratio(top, labels_alone(scores + 0.3))
    assert np.isfinite(ratio.confidence_interval()).all()
    assert ratio.confidence_interval(0.999) == (-np.inf, np.inf)


def test_the_interquartile_range_and_its_ratio_cover():
    """At 80%, where too much shows as well as too little. False alarms: 2 in 1,000."""
    rng = np.random.default_rng(0)
    lower, upper = np.exp(norm.ppf([0.25, 0.75]))
    truths = {ssq.quantile_difference: upper - lower, ssq.quantile_ratio: upper / lower}
    replications = 300

    covered = np.zeros(2)
    for _ in range(replications):
        fit = labels_alone(rng.lognormal(size=300), [0.25, 0.75])
        for j, (contrast, truth) in enumerate(truths.items()):
            low, high = contrast(fit.at(0.75), fit.at(0.25)).confidence_interval(0.8)
            covered[j] += low <= truth <= high
    least, most = binom.interval(1 - FALSE_ALARM, replications, 0.8)
    assert np.all((least <= covered) & (covered <= most))
