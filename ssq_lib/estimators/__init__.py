"""The estimators and their results.

- ``recommended`` has ``quantile``, ``supervised`` the sample quantile, ``one_step`` the paper's.
- ``corrected_cdf`` is the F̂ behind all three. ``precision`` and ``influence`` give its variance.
- A ``result`` is read from it, for all rows or for ``groups``. ``contrasts`` compares two.
- ``regression`` fits a quantile regression. ``planning`` and ``choosing`` spend a budget of labels.

There are n labeled and N unlabeled rows, and ν = n / (n + N). E_n is the mean over the labeled
rows, and E_{n+N} that over all rows. Φ is the standard normal distribution function (``ndtr``),
and the normal score of a level τ is Φ⁻¹(τ) (``ndtri``). The paper subtracts τ from the indicator ψ
and from its imputation φ. That constant cancels, so outside ``one_step`` we leave it out.
"""
