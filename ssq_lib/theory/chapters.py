"""Which experiments belong to which chapter of the book."""

from collections.abc import Callable

import numpy as np

from ssq_lib._types import Seed
from ssq_lib.inputs.checks import check_rng
from ssq_lib.theory import equation, expansion, formulas, kernel_rate, terms, uniformity
from ssq_lib.theory.comparisons import Check

EXPERIMENTS: dict[int, list[Callable[[np.random.Generator], list[Check]]]] = {
    2: [formulas.supervised, expansion.bahadur],
    3: [equation.representation],
    5: [
        formulas.one_step,
        formulas.cross_fitting,
        expansion.newton_step,
        expansion.insensitivity,
        expansion.limit_law,
    ],
    6: [equation.variance, equation.efficiency, expansion.coverage],
    7: [uniformity.smoother_classes, terms.r_n, uniformity.equicontinuity, uniformity.brackets],
    8: [formulas.bandwidths, kernel_rate.without_noise, kernel_rate.uniform_bound, terms.s_n1],
    9: [
        formulas.imputers,
        formulas.lassos,
        formulas.lasso_sir,
        formulas.lasso_penalty,
        kernel_rate.estimated_direction,
        terms.s_n2,
        kernel_rate.root_n_rate,
        kernel_rate.lasso_bound,
    ],
}


def chapter_checks(chapter: int, rng: Seed = None) -> list[Check]:
    """Run one chapter's experiments, each on its own stream, so that none disturbs another."""
    if chapter not in EXPERIMENTS:
        raise ValueError(f"Chapter {chapter!r} has no checks; {list(EXPERIMENTS)} have some.")

    experiments = EXPERIMENTS[chapter]
    streams = check_rng(rng).spawn(len(experiments))

    checks = []
    for experiment, stream in zip(experiments, streams, strict=True):
        checks += experiment(stream)
    return checks
