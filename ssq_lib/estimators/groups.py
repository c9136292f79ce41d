"""Running an estimator on each group of ``by``, and what it then returns."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ssq_lib.estimators.display import ShownAsTable
from ssq_lib.estimators.influence import EVERYONE, Group
from ssq_lib.estimators.result import QuantileResult, finished
from ssq_lib.inputs.checks import MIN_LABELS
from ssq_lib.inputs.sample import Labels, Sample
from ssq_lib.warnings import FewLabelsWarning, keeps_warnings, short_list, warn

Estimator = Callable[[Group], QuantileResult]


def for_each_group(sample: Labels, tau: ArrayLike, estimate: Estimator) -> Any:
    """The ``estimate`` for all the rows or, if the sample has groups, for each of them."""
    if sample.groups is None:
        return finished(estimate(EVERYONE), tau)

    results = {}
    for number, name in enumerate(sample.groups.categories.tolist()):
        group = Group(number, np.flatnonzero(sample.groups.codes == number))
        results[name] = _one_group(sample, tau, estimate, group, name)
    return GroupResults(results)


@keeps_warnings
def _one_group(
    sample: Labels, tau: ArrayLike, estimate: Estimator, group: Group, name: Any
) -> QuantileResult:
    """The group's result; or, if its labels are too few, one with no estimate."""
    rows = np.asarray(group.rows)
    labels = rows[rows < len(sample.y)]
    clusters = sample.sampling.clusters

    if len(labels) < MIN_LABELS:
        cause = f"it has {len(labels)}, and an estimate takes {MIN_LABELS}"
    elif clusters is not None and np.ptp(clusters.of_row[labels]) == 0:
        cause = "they are all in one cluster"
    else:
        return finished(estimate(group), tau, name)

    advice = "Label more of it, or merge groups."
    warn(f"Too few labels in the group {name!r}: {cause}. {advice}", FewLabelsWarning)
    unknown = np.full(len(sample.levels), np.nan)
    result = QuantileResult(
        method="No estimate",
        tau=sample.levels,
        estimate=unknown,
        standard_error=unknown,
        effective_sample_size=unknown,
        n_labeled=len(labels),
    )
    if isinstance(sample, Sample):
        alone = partial(replace, result)
        result = replace(result, n_unlabeled=len(rows) - len(labels), _supervised=alone)
    return finished(result, tau, name)


@dataclass(frozen=True, eq=False, repr=False)
class GroupResults(ShownAsTable, Mapping[Any, QuantileResult]):
    """A ``QuantileResult`` for each group, looked up by its name as in a dictionary."""

    _results: dict[Any, QuantileResult]

    def __getitem__(self, group: Any) -> QuantileResult:
        if group not in self._results:
            names = short_list([repr(name) for name in self], 10)
            raise KeyError(f"There is no group {group!r}; the groups are {names}.")
        return self._results[group]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    @property
    def supervised(self) -> "GroupResults":
        """The results from the labels alone."""
        return GroupResults({group: result.supervised for group, result in self.items()})

    @property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        """Those of all the groups, each once."""
        return tuple(dict.fromkeys(text for result in self.values() for text in result.warnings))

    def to_frame(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """A table with one row for each group and level."""
        frames = [result.to_frame(confidence_level) for result in self.values()]
        frame = pd.concat(frames, ignore_index=True)
        frame.insert(0, "group", [group for group in self for _ in range(len(frames[0]))])
        return frame

    def _title(self) -> str:
        method = max(self.values(), key=lambda result: result.n_labeled).method
        n = sum(result.n_labeled for result in self.values())
        N = sum(result.n_unlabeled for result in self.values())
        return f"{method}, by group: {n:,} labeled and {N:,} unlabeled rows"
