"""Replications set against the paper's tables, or against another run on the same data."""

import numpy as np
import pandas as pd

from ssq_lib.studies.designs import Setting, paper_settings
from ssq_lib.studies.store import KEY, SETTING
from ssq_lib.studies.summaries import CELL, paper_efficiency, paper_inference, paper_nhefs

PAPER_REPLICATIONS = 500
PAPER_LEVEL = 0.5  # its tables are for the median
IMPUTERS = ["ks1", "ks2", "pr", "rf"]
QUANTITIES = ["efficiency", "bias", "empirical_se", "average_se", "coverage"]
PRINTED_SETTING = [name for name in SETTING if name != "tau"]


def against_paper(summary: pd.DataFrame) -> pd.DataFrame:
    """One row for each number in the paper's tables that ``summary`` has too.

    The paper prints no Monte Carlo errors. If its program and ours did the same thing, one
    replication would vary as much in either, so its error is ours rescaled to 500 replications,
    plus its rounding. Efficiencies are compared on the log scale.

    Parameters
    ----------
    summary : DataFrame
        The result of ``summarize``. If it has the columns of ``adjusted_efficiency`` too, then our
        efficiencies are the adjusted ones. The paper's error still comes from our plain error.

    Returns
    -------
    DataFrame
        The setting, ``method`` and ``quantity``; our ``replications``; ``ours`` and ``paper``,
        with ``ours_error`` and ``paper_error``; and ``z``, their difference in combined errors.
    """
    cells = _printed_numbers().merge(summary, on=CELL)
    cells["q"] = cells["printed_q"]

    columns = [*CELL, "quantity", "replications", "ours", "ours_error", "paper", "paper_error", "z"]
    return pd.DataFrame([row | _compare(row) for row in cells.to_dict("records")], columns=columns)


def paired(results: pd.DataFrame, variant: pd.DataFrame) -> pd.DataFrame:
    """Each row of ``variant`` beside the row of ``results`` that had the same data and folds.

    Returns
    -------
    DataFrame
        The setting, ``method`` and ``replication``; ``shift``, the variant's estimate less the
        other, in the other's standard errors; and ``ratio``, the variant's standard error over
        the other's. Both are NaN where either fit failed.
    """
    both = variant.merge(results, on=KEY, suffixes=("_variant", ""), validate="one_to_one")
    if len(both) < len(variant):
        raise ValueError(
            f"{len(variant) - len(both)} of the variant's {len(variant)} rows have no partner in "
            "results; run both on the same settings, methods and replications."
        )

    shift = (both["estimate_variant"] - both["estimate"]) / both["standard_error"]
    ratio = both["standard_error_variant"] / both["standard_error"]
    return both[KEY].assign(shift=shift, ratio=ratio)


def setting_of(row: pd.Series) -> Setting:
    """The setting of a row of replications, of a summary or of one of the paper's tables."""
    sizes = {name: int(row[name]) for name in ("n", "N", "p", "q")}
    return Setting(model=row["model"], tau=float(row.get("tau", PAPER_LEVEL)), **sizes)


def _compare(cell: dict) -> dict[str, float]:
    """The numbers of ``against_paper``, from one printed number and our summary of its cell."""
    quantity, paper, count = cell["quantity"], cell["paper"], cell["replications"]
    ours, ours_error = cell[quantity], cell[f"{quantity}_error"]
    spread = ours_error * np.sqrt(count)  # the Monte Carlo error of a single replication

    if quantity == "coverage":
        # A short run may cover every time, and its own spread would then be zero. So take the
        # binomial spread at the share that covers in both studies together.
        share = np.average([ours, paper], weights=[count, PAPER_REPLICATIONS])
        spread = np.sqrt(share * (1 - share))
    if quantity == "efficiency":
        spread *= paper / ours  # on the log scale, an error is a share of the value itself
        if "adjusted" in cell:
            ours, ours_error = cell["adjusted"], cell["adjusted_error"]

    rounding = cell["last_digit"] / np.sqrt(12)  # it is uniform over one unit of that digit
    paper_error = np.hypot(spread / np.sqrt(PAPER_REPLICATIONS), rounding)
    if quantity == "efficiency":
        z = np.log(ours / paper) / np.hypot(ours_error / ours, paper_error / paper)
    else:
        z = (ours - paper) / np.hypot(spread / np.sqrt(count), paper_error)
    return {"ours": ours, "ours_error": ours_error, "paper_error": paper_error, "z": z}


def _printed_numbers() -> pd.DataFrame:
    """The paper's three tables, with one number to a row."""
    efficiency = paper_efficiency().melt(PRINTED_SETTING, IMPUTERS, "method", "efficiency")
    inference = paper_inference().assign(method="ks1")
    settings = pd.DataFrame(paper_settings()).query("model == 'nhefs'")
    nhefs = paper_nhefs().merge(settings, on="n")  # its table gives n alone

    parts = []
    for table, last_digit in [(efficiency, 0.01), (inference, 0.001), (nhefs, 0.01)]:
        quantities = [name for name in QUANTITIES if name in table]
        part = table.melt([*PRINTED_SETTING, "method"], quantities, "quantity", "paper")
        parts.append(part.assign(tau=PAPER_LEVEL, last_digit=last_digit, printed_q=part["q"]))
    cells = pd.concat(parts, ignore_index=True).dropna(subset="paper")

    # The null model is stored once for each p, and stands for both of the paper's values of q.
    cells.loc[cells["model"] == "a", "q"] = cells.groupby(["model", "p"])["q"].transform("min")
    return cells.query("method != 'supervised' or quantity != 'efficiency'")  # 1 by definition
