"""``Design``, which says how the rows were drawn and labeled, and how its fields are read."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ssq_lib.inputs.checks import as_vector, refuse_any
from ssq_lib.inputs.models import check_model, is_classifier, is_model
from ssq_lib.inputs.tables import Table, as_table, paired

# A stratum may help to predict the response. These three only say how a row came to be here.
NOT_COVARIATES = ("weights", "label_probability", "clusters")

# What a field of numbers must not hold, how to find it, and what to tell the user.
A_WEIGHT = "a weight is the number of people or things that a row stands for"
NO_CHANCE = (
    "no label can stand for a row that had no chance of one. Leave such rows out, and the "
    "estimate describes the others"
)
FAULTS: dict[str, list[tuple[str, Any, str]]] = {
    "weights": [("negative", lambda w: w < 0, A_WEIGHT), ("infinite", np.isinf, A_WEIGHT)],
    "label_probability": [
        ("negative", lambda p: p < 0, "a chance lies between 0 and 1"),
        ("zero", lambda p: p == 0, NO_CHANCE),
        ("above one", lambda p: p > 1, "give no percentage, and no inverse"),
    ],
}


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """How the rows were drawn from the population, and how some of them came to be labeled.

    Each field is the name of a column of ``X``, or has one entry for each row: in the order of
    ``X`` if there is one table, and labeled rows first if there are two. A pandas Series that has
    the rows' index in another order is paired with them by index. A column that is named as
    ``weights``, ``label_probability`` or ``clusters`` is not used as a covariate.

    Parameters
    ----------
    weights : column name or array, optional
        How many members of the population each row stands for, labeled or not. Only their ratios
        matter. Weight 0 marks a row outside the subgroup of interest; its cluster still counts.
    label_probability : column name, array or scikit-learn classifier, optional
        Each row's chance of being labeled, above 0 and at most 1. A classifier is cross-fitted to
        estimate it from the covariates, and then calibrated. Either it or the learner must be
        nearly right, and the interval allows for the learner's fitting error.
    strata : column name or array, optional
        Groups that were sampled, or labeled, separately. Each may have been labeled at a rate of
        its own, and ``label_probability`` need not say so.
    clusters : column name or array, optional
        Groups of rows that were drawn or labeled together, such as a household or one subject's
        visits. With several stages, give the first. They are read within strata: cluster 1 of one
        stratum is not cluster 1 of another.

    Examples
    --------
    >>> import numpy as np
    >>> import ssq_lib as ssq
    >>> cohort = ssq.load_nhefs()
    >>> X = cohort.drop(columns="wt82")
    >>> chance = np.where(X["wt71"] > 80, 0.4, 0.1)  # the heavy are weighed more often
    >>> y = cohort["wt82"].where(np.random.default_rng(0).random(len(X)) < chance)
    >>> result = ssq.quantile(X, y, design=ssq.Design(label_probability=chance), rng=0)
    >>> truth = cohort["wt82"].median()
    >>> bool(abs(result.estimate - truth) < abs(y.median() - truth) / 2)
    True
    """

    weights: Any = None
    label_probability: Any = None
    strata: Any = None
    clusters: Any = None

    def __repr__(self) -> str:
        shown = []
        for name, value in vars(self).items():
            if np.isscalar(value) or is_model(value):
                shown.append(f"{name}={value!r}")
            elif value is not None:
                shown.append(f"{name}=<{len(value):,} values>")
        return f"Design({', '.join(shown)})"


def read_design(design: Design, rows: "Rows") -> Design:
    """The same design with each field checked, and as a vector. A classifier stays as it is."""
    if not isinstance(design, Design):
        raise TypeError(f"design must be an ssq_lib.Design or None; got {design!r:.80}.")

    checked = {}
    for name, value in vars(design).items():
        if name == "label_probability" and (isinstance(value, type) or is_model(value)):
            is_instance = not isinstance(value, type)
            gives_chances = is_instance and is_classifier(value) and hasattr(value, "predict_proba")
            wanted = "a classifier with predict_proba, a column name or one chance for each row"
            check_model(value, name, is_allowed=gives_chances, wanted=wanted)
            checked[name] = value
        elif value is not None and name in FAULTS:
            checked[name] = values = as_vector(rows.column(value, name), name)
            for fault, is_bad, advice in FAULTS[name]:
                refuse_any(is_bad(values), name, fault, advice)
        elif value is not None:
            checked[name] = rows.column(value, name)
    return Design(**checked)


def columns_to_drop(design: Design) -> list[Any]:
    """The columns that the design names, and that are not covariates."""
    values = [getattr(design, name) for name in NOT_COVARIATES]
    return [value for value in values if np.isscalar(value)]


@dataclass(frozen=True)
class Rows:
    """All the ``count`` rows, those of a second table last, and their pandas ``index`` if any."""

    tables: list[Table]
    count: int
    index: pd.Index | None

    def column(self, value: Any, name: str) -> pd.Series:
        """One entry for each row, from an argument that names a column or holds the entries."""
        if np.isscalar(value):
            lacking = [table.name for table in self.tables if value not in (table.columns or [])]
            if lacking or not self.tables:
                where = f"of {lacking[0]}" if lacking else "(there is no table here)"
                raise ValueError(
                    f"{name}={value!r} is not the name of a column {where}; give such a name, or "
                    "one value for each row."
                )
            parts = [table.column((table.columns or []).index(value)) for table in self.tables]
            values = pd.concat(parts, ignore_index=True)
        else:
            table = as_table(paired(value, name, self.index), name)
            if table.width != 1:
                raise ValueError(
                    f"{name} must have one value for each row; it has {table.width} columns. To "
                    "cross several, number their combinations, as with groupby(...).ngroup()."
                )
            values = table.column(0)

        if len(values) != self.count:
            raise ValueError(
                f"{name} has {len(values):,} entries, but there are {self.count:,} rows; give one "
                "for each row, labeled or not."
            )
        refuse_any(values.isna().to_numpy(), name, "missing", "every row needs one")
        return values
