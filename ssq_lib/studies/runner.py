"""Run many replications: here, on all cores, or on a Dask cluster."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

from ssq_lib.studies import store
from ssq_lib.studies.designs import Setting
from ssq_lib.studies.replicate import METHODS, Options, replicate
from ssq_lib.warnings import FailedFitWarning, warn

CONNECT_SECONDS = 10  # a scheduler that has not answered by then is taken to be absent


def run_study(
    settings: Setting | Iterable[Setting],
    methods: str | Sequence[str] = ("ks1",),
    replications: int | Iterable[int] = 100,
    *,
    tuning: str = Options.tuning,
    trees: int = Options.trees,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | Path | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Apply each method, and the sample quantile, to replications of each setting.

    Parameters
    ----------
    settings : Setting or iterable of Setting
    methods : sequence of {"ks1", "ks2", "pr", "rf", "recommended"}
    replications : int or iterable of int
        How many, or which. A replication's rows depend on its setting and number alone.
    tuning, trees
        See ``one_step_quantile``. The defaults are those of the stored replications.
    jobs : int
        The number of processes; −1 uses every core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the work.
    out : path, optional
        A folder that keeps each row as it finishes. Rows already there are not redone.
    progress : bool
        Whether to show a progress bar on standard error.

    Returns
    -------
    DataFrame
        The rows asked for, in the format of ``load_results``. Failures raise a warning.

    Examples
    --------
    >>> from ssq_lib import studies
    >>> setting = studies.Setting(model="b", n=200, p=10, q=10)
    >>> studies.run_study(setting, ["ks1"], 2)["method"].tolist()
    ['ks1', 'ks1', 'supervised', 'supervised']
    """
    settings = [settings] if isinstance(settings, Setting) else settings
    methods = [methods] if isinstance(methods, str) else list(methods)
    plan = dict.fromkeys(settings, methods)
    return run_plan(plan, replications, Options(tuning, trees), jobs, scheduler, out, progress)


def run_plan(
    plan: Mapping[Setting, Sequence[str]],
    replications: int | Iterable[int],
    options: Options,
    jobs: int,
    scheduler: str | None,
    out: str | Path | None,
    progress: bool,
) -> pd.DataFrame:
    """``run_study``, with a list of methods for each setting."""
    numbers = set(replications if isinstance(replications, Iterable) else range(replications))
    if unknown := [name for names in plan.values() for name in names if name not in METHODS]:
        raise ValueError(f"The method {unknown[0]!r} is unknown; use some of {list(METHODS)}.")
    if not plan or not numbers or min(numbers) < 0:
        raise ValueError("A study needs at least one setting and one replication, numbered from 0.")
    if jobs == 0:
        raise ValueError("jobs must be a number of processes, or -1 for every core; got 0.")

    # Every setting advances together, so that an unfinished study is balanced. Those with the
    # same p are neighbours, because they share their irrelevant unlabeled columns.
    wanted = {}  # from a row's values of ``store.KEY`` to its data set and method
    for number in sorted(map(int, numbers)):
        for setting in sorted(plan, key=lambda setting: (setting.p, setting)):
            for method in ["supervised", *plan[setting]]:  # every efficiency needs the first
                wanted[*astuple(setting), method, number] = (setting, number), method

    def batches(done: set[tuple]) -> Iterable[list[dict]]:
        """The rows that are not ``done``, a data set at a time, as soon as each finishes."""
        missing: dict[tuple[Setting, int], list[str]] = {}
        for key, (sample, method) in wanted.items():
            if key not in done:
                missing.setdefault(sample, []).append(method)
        tasks = [(*sample, methods, options) for sample, methods in missing.items()]

        parallel = Parallel(n_jobs=jobs, return_as="generator_unordered")
        calls = (delayed(replicate)(*task) for task in tasks)
        finished = _on_cluster(tasks, scheduler) if scheduler else parallel(calls)
        return tqdm(finished, total=len(tasks), unit="sample", smoothing=0, disable=not progress)

    if out is None:
        rows = pd.DataFrame([row for batch in batches(set()) for row in batch])
        rows = rows.sort_values(store.KEY, ignore_index=True)
    else:
        folder = Path(out)
        with store.recording(folder, options):
            for batch in batches(set(store.read_rows(folder).set_index(store.KEY).index)):
                store.record(folder, batch)
        rows = store.read_rows(folder).merge(pd.DataFrame(list(wanted), columns=store.KEY))

    failed = rows[rows["estimate"].isna()]
    if len(failed) > 0:
        first = ", ".join(f"{name}={failed.iloc[0][name]}" for name in [*store.KEY, "error"])
        warn(f"{len(failed)} fit(s) failed; the first ({first})", FailedFitWarning)
    return rows[store.COLUMNS]


def _on_cluster(tasks: list[tuple], address: str) -> Iterator[list[dict]]:
    """Each task's rows, from the workers of a Dask scheduler."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise ValueError('A scheduler needs Dask: pip install ".[cluster]".') from None

    with Client(address, timeout=CONNECT_SECONDS) as client:
        futures = [client.submit(replicate, *task, pure=False) for task in tasks]
        for _, batch in as_completed(futures, with_results=True):
            yield batch
