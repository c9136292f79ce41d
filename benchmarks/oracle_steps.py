"""Recompute the oracle's steps, the stored control variates, and compare them with the file.

It takes about three CPU minutes.
"""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd
from storing import save_compressed, storing_options

from ssq_lib.studies import Setting, paper_settings
from ssq_lib.studies.control_variates import STORED_STEPS, stored_steps
from ssq_lib.studies.oracle import oracle_step
from ssq_lib.studies.store import SETTING

REPLICATIONS = 500
DIGITS = "%.5f"  # a step has a standard deviation of 0.02 or more


def stored_settings() -> list[Setting]:
    """The simulated settings that have a signal, at every level in the stored replications."""
    medians = [setting for setting in paper_settings() if setting.model not in ("a", "nhefs")]
    small = [setting for setting in medians if setting.p == 10 and setting.n < 2000]
    return medians + [replace(setting, tau=tau) for setting in small for tau in (0.25, 0.75)]


def run() -> pd.DataFrame:
    """Compute the steps, and say how far they are from the stored ones."""
    rows, gaps = [], []
    for setting in stored_settings():
        steps = [oracle_step(setting, number) for number in range(REPLICATIONS)]
        rows.append(asdict(setting) | {str(number): step for number, step in enumerate(steps)})
        stored = stored_steps().get(setting, np.zeros(0))
        gaps += [abs(new - old) for new, old in zip(steps, stored, strict=False)]

    print(f"{len(gaps):,} steps differ from the stored ones by at most {np.max(gaps):.0e}.")
    return pd.DataFrame(rows)


def main() -> None:
    options = storing_options(__doc__)

    steps = pd.read_csv(STORED_STEPS) if options.stored else run()
    if options.save:
        save_compressed(steps.astype({"tau": str}), STORED_STEPS, DIGITS)

    print("The standard deviation of the step")
    spread = steps.set_index(SETTING).std(axis=1)
    print(spread.unstack("n").round(3).to_string())


if __name__ == "__main__":
    main()
