"""The ``ssq`` command."""

import argparse
import errno
import io
import sys
import warnings
from collections.abc import Sequence

from ssq_lib import __version__
from ssq_lib.commands import check, choose, estimate, reproduce
from ssq_lib.commands.design import SHIFT_ADVICE
from ssq_lib.commands.tables import say
from ssq_lib.warnings import ShiftWarning

COMMANDS = {"estimate": estimate, "choose": choose, "reproduce": reproduce, "check": check}
FAILED = 2
INTERRUPTED = 130  # the shell's status for Ctrl-C


def build_parser() -> argparse.ArgumentParser:
    """The parser of all subcommands."""
    parser = argparse.ArgumentParser(prog="ssq", description="Semi-supervised quantile estimation.")
    parser.add_argument("--version", action="version", version=f"ssq {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True)
    for name, module in COMMANDS.items():
        summary = (module.__doc__ or "").splitlines()[0].split("``: ")[-1]
        module.add_arguments(
            subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand. The status is 2 for bad input, and for lack of memory or disk space."""
    # A Windows pipe cannot encode τ. Each line is written at once, while a failure can be told.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    args = build_parser().parse_args(argv)

    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = _show_warning
        try:
            if getattr(args, "seed", 0) < 0:
                raise ValueError(f"--seed must not be negative; got {args.seed}.")
            return COMMANDS[args.command].run(args)
        except (ValueError, TypeError, OSError, MemoryError) as error:
            for line in _explain(error).splitlines():
                say(f"error: {line}")
            if argv is None and isinstance(error, OSError):
                # On a full disk, each file left open would fail again as the program exits.
                sys.stdout = sys.stderr = io.StringIO()
            return FAILED
        except KeyboardInterrupt:
            say("interrupted")
            return INTERRUPTED


def _show_warning(message: Warning | str, category: type, *_: object, **__: object) -> None:
    advice = f" {SHIFT_ADVICE}" if category is ShiftWarning else ""
    say(f"warning: {message}{advice}")


def _explain(error: Exception) -> str:
    """An error in plain words, without the system's error number."""
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return "there is not enough memory; use fewer rows or jobs, or a machine with more."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else error.strerror
    return str(error)
