"""Check each of the paper's results numerically, and reject deliberate mistakes."""

import argparse

from ssq_lib import theory
from ssq_lib.theory.comparisons import verdict

VERDICT_WIDTH = 22  # the longest verdict and two spaces


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("--seed", type=int, default=0, help="seed of the experiments (default 0)")


def run(args: argparse.Namespace) -> int:
    """Print the verdicts; return 1 if a claim is not confirmed or a control is not rejected."""
    checks = theory.run_all(args.seed)

    for row in checks.itertuples():
        statement = f"Control. {row.claim}" if row.control else row.claim
        numbers = (
            f"measured {row.measured:.4g} ± {row.error:.2g}, "
            f"predicted {row.relation} {row.predicted:.4g}, allowance {row.allowance:.2g}"
        )
        print(verdict(row.control, row.holds).ljust(VERDICT_WIDTH) + statement)
        print(" " * VERDICT_WIDTH + numbers)

    right = checks["holds"] != checks["control"]
    print(
        f"Claims confirmed: {(right & ~checks['control']).sum()}. "
        f"Controls (deliberate mistakes) rejected: {(right & checks['control']).sum()}."
    )
    print(f"{right.sum()} of {len(checks)} verdicts are as the theory says.")
    return 0 if right.all() else 1
