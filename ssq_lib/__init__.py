"""Semi-supervised quantile estimation: a few labeled rows, many with covariates only."""

from ssq_lib import warnings
from ssq_lib.data import load_nhefs
from ssq_lib.estimators.choosing import LabelPlan, choose_labels
from ssq_lib.estimators.contrasts import (
    DifferenceResult,
    RatioResult,
    quantile_difference,
    quantile_ratio,
)
from ssq_lib.estimators.groups import GroupResults
from ssq_lib.estimators.one_step import one_step_quantile
from ssq_lib.estimators.planning import expected_efficiency, labels_needed
from ssq_lib.estimators.recommended import quantile
from ssq_lib.estimators.regression import quantile_regression
from ssq_lib.estimators.regression_result import RegressionResult
from ssq_lib.estimators.result import QuantileResult, ShareResult
from ssq_lib.estimators.supervised import sample_quantile
from ssq_lib.files.reader import read_table
from ssq_lib.imputers.base import Imputer
from ssq_lib.imputers.kernel import KernelImputer
from ssq_lib.inputs.design import Design

from ssq_lib import studies, theory  # isort: skip  (they build on the names above)

__version__ = "0.2.0"  # pyproject.toml reads it from here

__all__ = [
    "Design",
    "DifferenceResult",
    "GroupResults",
    "Imputer",
    "KernelImputer",
    "LabelPlan",
    "QuantileResult",
    "RatioResult",
    "RegressionResult",
    "ShareResult",
    "choose_labels",
    "expected_efficiency",
    "labels_needed",
    "load_nhefs",
    "one_step_quantile",
    "quantile",
    "quantile_difference",
    "quantile_ratio",
    "quantile_regression",
    "read_table",
    "sample_quantile",
    "studies",
    "theory",
    "warnings",
]
