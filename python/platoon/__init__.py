"""Cross-provider platoons for same-day delivery.

>>> import platoon
>>> day = platoon.run("builtin:same-day", orders=300)
>>> day.trips.groupby("provider")["price"].sum()  # doctest: +SKIP

`run`, `compare`, `sweep` and `solve` do what the commands of those names do, and give DataFrames.
`start` gives a run that you step. docs/python.md is the manual.
"""

from ._api import Run, compare, run, solve, start, sweep
from ._behaviour import Candidate, Depot, Dispatcher, Order, Position, Strategy
from ._inputs import InputWarning
from ._native import InputError, __version__
from ._plans import Plans
from ._results import Comparison, Outcome, Sweep

__all__ = [
    "Candidate",
    "Comparison",
    "Depot",
    "Dispatcher",
    "InputError",
    "InputWarning",
    "Order",
    "Outcome",
    "Plans",
    "Position",
    "Run",
    "Strategy",
    "Sweep",
    "__version__",
    "compare",
    "run",
    "solve",
    "start",
    "sweep",
]
