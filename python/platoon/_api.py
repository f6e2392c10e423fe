"""The functions that do what the commands do."""

from __future__ import annotations

import json
import math
import numbers
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _native
from ._behaviour import Dispatcher, Strategy, attach
from ._inputs import Inputs, Orders, PathLike, Scenario, path, toml, whole
from ._native import InputError
from ._plans import Meetings, Plans, as_file
from ._progress import Progress, showing
from ._results import Comparison, Outcome, Sweep

if TYPE_CHECKING:
    import pandas as pd

TRIP_COLUMNS = [
    "order",
    "provider",
    "origin",
    "destination",
    "status",
    "release_s",
    "arrival_s",
    "wait_s",
    "length_m",
    "alone_cost",
    "price",
    "transfers",
    "delay_s",
]


class Run:
    """A run that is under way, from `start`. Where you pause it does not change its results."""

    def __init__(self, run: _native.Run, notes: list[str], out: Path | None) -> None:
        self._run, self._notes, self._out = run, notes, out

    def step_to(self, time_s: float) -> bool:
        """Plays all that happens up to this time of the simulated day. Says whether more is to come."""
        if not isinstance(time_s, numbers.Real) or math.isnan(time_s):
            raise InputError(f"time_s is {time_s!r}\n  help: give seconds on the run's clock")
        return self._run.step_to(float(time_s))

    @property
    def finished(self) -> int:
        """How many orders have ended."""
        return self._run.progress()[0]

    @property
    def orders(self) -> int:
        """How many orders there are."""
        return self._run.progress()[1]

    @property
    def trips(self) -> pd.DataFrame:
        """A row for each order that has ended."""
        import pandas as pd

        return pd.DataFrame(json.loads(self._run.trips()), columns=TRIP_COLUMNS)

    def finish(self, *, progress: Progress = None) -> Outcome:
        """Plays the rest."""
        with showing(progress, "orders") as show:
            outcome = Outcome(self._run.finish(show), self._notes)
        if self._out is not None:
            outcome.save(self._out)
        return outcome


def run(
    scenario: Scenario = None,
    *,
    network: PathLike | None = None,
    orders: Orders = None,
    method: str | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    strategies: Mapping[str, Strategy] | None = None,
    dispatchers: Mapping[str, Dispatcher] | None = None,
    out: PathLike | None = None,
    progress: Progress = None,
) -> Outcome:
    """Simulates a city. Other threads go on meanwhile, and Ctrl-C stops it.

    Args:
        scenario: A scenario file, "builtin:same-day", or a dict with a scenario's keys.
        network: A network file, anything that `platoon import` reads, "builtin:grid" or "builtin:city".
        orders: A DataFrame, the path of a table, or how many to generate.
        method: "optimal", "overlap" or "alone".
        seed: Seeds generated orders and imported traffic.
        set: Changes to any keys of the scenario, as in {"providers.*.max_wait_s": 30}.
        strategies: By provider, an object that bargains for it.
        dispatchers: By provider, an object that runs its fleet.
        out: A folder for the files that the command writes.
        progress: True, False, or a function of how much is done and how much there is.

    Raises:
        InputError: An input is at fault.
    """
    started = start(
        scenario,
        network=network,
        orders=orders,
        method=method,
        seed=seed,
        set=set,
        strategies=strategies,
        dispatchers=dispatchers,
        out=out,
    )
    return started.finish(progress=progress)


def start(
    scenario: Scenario = None,
    *,
    network: PathLike | None = None,
    orders: Orders = None,
    method: str | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    strategies: Mapping[str, Strategy] | None = None,
    dispatchers: Mapping[str, Dispatcher] | None = None,
    out: PathLike | None = None,
) -> Run:
    """Gives a run that has not moved yet, for you to step. The arguments are those of `run`."""
    with Inputs() as inputs:
        inputs.describe(scenario, set, orders, network=network, method=method, seed=seed)
        simulation = inputs.load()
        attach(simulation, strategies or {}, dispatchers or {})
        folder = None if out is None else path(out, "out")
        if folder is not None:
            simulation.check_folder(folder)
        return Run(simulation.start(), inputs.notes, folder)


def compare(
    scenario: Scenario = None,
    *,
    seeds: int = 5,
    coalitions: bool = False,
    network: PathLike | None = None,
    orders: Orders = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    strategies: Mapping[str, Strategy] | None = None,
    dispatchers: Mapping[str, Dispatcher] | None = None,
    out: PathLike | None = None,
    progress: Progress = None,
) -> Comparison:
    """Runs the same orders alone, by overlap, inside each fleet, across providers, and with side payments.

    Args:
        seeds: How many seeds to run, counting up from the scenario's.
        coalitions: Whether to also run each group of providers by itself.

    The other arguments are those of `run`.
    """
    seeds = whole(seeds, "seeds", 1, 1000)
    with Inputs() as inputs, showing(progress, "runs") as show:
        inputs.describe(scenario, set, orders, network=network, seed=seed)
        simulation = inputs.load()
        attach(simulation, strategies or {}, dispatchers or {})
        if out is not None:
            simulation.check_folder(path(out, "out"))
        comparison = Comparison(simulation.compare(seeds, bool(coalitions), show), inputs.notes)
    if out is not None:
        comparison.save(out)
    return comparison


def sweep(
    scenario: Scenario = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    seeds: int = 5,
    hurdle: float = 0,
    network: PathLike | None = None,
    orders: Orders = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    jobs: int | None = None,
    nats: str | None = None,
    progress: Progress = None,
) -> Sweep:
    """Runs every combination of some values. A run that fails gives a warning, and a row with its `error`.

    Args:
        vary: The values of each key, as in {"orders.count": [500, 1000, 2000]}.
        seeds: How many seeds to run, counting up from the scenario's.
        hurdle: The saving that platoons must beat to pay, in per cent.
        out: A folder that also keeps each finished run, so that a stopped sweep goes on from there.
        jobs: How many runs to work on at once; by default one for each core.
        nats: A server whose `platoon agent worker` processes do the runs.

    The other arguments are those of `run`.
    """
    if not isinstance(vary, Mapping):
        raise InputError(f"vary is {vary!r}\n  help: give a dict, such as {{'orders.count': [500, 1000]}}")
    if not isinstance(hurdle, numbers.Real) or not 0 <= float(hurdle) <= 100:
        raise InputError(f"hurdle is {hurdle!r}\n  help: give a number from 0 to 100")
    if not isinstance(nats, str | None):
        raise InputError(f"nats is {nats!r}\n  help: write it like nats://127.0.0.1:4222")
    axes = [(str(key), _values(str(key), values)) for key, values in vary.items()]
    seeds = whole(seeds, "seeds", 1, 10**9)
    jobs = None if jobs is None else whole(jobs, "jobs", 1, 10_000)
    with Inputs() as inputs, showing(progress, "runs") as show:
        inputs.describe(scenario, set, orders, network=network, seed=seed)
        folder = inputs.folder / "sweep" if out is None else path(out, "out")
        finished, notes, doubts = _native.sweep(
            inputs.file, inputs.overrides, axes, seeds, hurdle / 100, folder, jobs, nats, show
        )
        swept = Sweep(finished, inputs.notes)
        if out is not None:
            swept.save(out)
        inputs.remark(notes, doubts)
    return swept


def solve(
    meetings: Meetings,
    scenario: Scenario = None,
    *,
    network: PathLike | None = None,
    method: str = "optimal",
    time_limit_ms: int = 60_000,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    progress: Progress = None,
) -> Plans:
    """Plans single meetings: who travels with whom, by which streets, at what price.

    Args:
        meetings: A dict, a list of them, a file, or a DataFrame with a row for each pod and its `origin`.
        scenario: It gives the network, what its streets cost, and the rules for sharing them.
        method: "optimal", "ilp", "overlap" or "alone".
        time_limit_ms: Work on a meeting stops after this long, with the best plan so far.

    The other arguments are those of `run`.
    """
    if scenario is None and network is None:
        raise InputError("meetings need a network\n  help: give network=, or a scenario")
    time_limit_ms = whole(time_limit_ms, "time_limit_ms", 0, 10**12)
    with Inputs() as inputs, showing(progress, "meetings") as show:
        inputs.describe(scenario, set, 0 if scenario is None else None, network=network, seed=seed)
        solved = inputs.load().solve(as_file(meetings, inputs.folder), str(method), time_limit_ms, show)
        inputs.remark([], solved.warnings())
        return Plans(solved, inputs.notes)


def _values(key: str, values: object) -> list[str]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"the values of `{key}` are {values!r}\n  help: give a list")
    # One more than a sweep can have is enough for it to be refused.
    return [toml(value, key) for value, _ in zip(values, range(10_001), strict=False)]
