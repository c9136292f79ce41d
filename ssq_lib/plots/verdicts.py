"""The table of verdicts that ends each chapter of theory."""

from collections.abc import Iterable

import pandas as pd

from ssq_lib.plots.style import Table
from ssq_lib.theory.comparisons import ERRORS_ALLOWED, Check, verdict

CAPTION = (
    f"The sharper checks. A claim is confirmed if the measurement is within {ERRORS_ALLOWED} "
    "Monte Carlo errors (±) of the prediction, plus any allowance for approximation. A control "
    "is a deliberate mistake, which the same test should reject."
)
SIGNS = {"=": "", "<=": "≤ ", ">=": "≥ "}


def verdicts(checks: Iterable[Check], digits: int = 3) -> Table:
    """Checks as a table: what was measured, what was predicted, and the verdict."""
    rows = []
    for check in checks:
        measured = f"{check.measured:z.{digits}f}"
        if check.error:
            measured += f" ± {check.error:.{digits}f}"

        rows.append(
            {
                "Statement": f"Control. {check.claim}" if check.control else check.claim,
                "Measured": measured,
                "Predicted": f"{SIGNS[check.relation]}{check.predicted:z.{digits}f}",
                "Allowance": f"{check.allowance:.{digits}f}",
                "Verdict": verdict(check.control, check.holds),
            }
        )

    table = pd.DataFrame(rows)
    if not table["Allowance"].astype(float).any():
        table = table.drop(columns="Allowance")
    return Table(table, index=False, caption=CAPTION)
