"""From Python's values to what the command reads, so that both have the same readers and the same errors."""

from __future__ import annotations

import csv
import datetime
import json
import numbers
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, TypeAlias

from ._native import InputError, Simulation

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import Self

PathLike: TypeAlias = str | os.PathLike[str]
Scenario: TypeAlias = PathLike | Mapping[str, Any] | None
Orders: TypeAlias = "pd.DataFrame | PathLike | int | None"


class InputWarning(UserWarning):
    """An input is allowed but looks like a mistake, or a run of a sweep failed."""


class Inputs:
    """A scenario as a file and overrides. The files that stand for Python's values last until it is left."""

    def __init__(self) -> None:
        self.file: Path | None = None
        self.overrides: list[str] = []
        self.notes: list[str] = []
        self._scratch = TemporaryDirectory(prefix="platoon-")
        self.folder = Path(self._scratch.name)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._scratch.cleanup()
        if isinstance(error, InputError):
            message = self.plain(str(error))
            if message.startswith("orders, line ") and not message.startswith("orders, line 1:"):
                message += "\n(line 2 is the DataFrame's first row)"
            error.args = (message,)

    def plain(self, message: str) -> str:
        """Without the traces of how Python's values were handed over."""
        return message.replace(f"{self.folder}{os.sep}", "").replace(" (set on the command line)", "")

    def describe(
        self,
        scenario: Scenario,
        changes: Mapping[str, Any] | None,
        orders: Orders,
        **keys: object,
    ) -> None:
        """Later arguments override earlier ones. Of `keys`, those that are None are left as they are."""
        if isinstance(scenario, Mapping):
            if hasattr(scenario.get("orders"), "to_csv"):
                orders = scenario["orders"] if orders is None else orders
                scenario = {**scenario, "orders": None}
            self.overrides += [f"{key}={toml(value, key)}" for key, value in _given(scenario)]
        elif scenario is not None:
            self.file = path(scenario, "the scenario", "give a path or a dict")
        if not isinstance(changes, Mapping | None):
            raise InputError(f"set is {changes!r}\n  help: give a dict, such as {{'costs.toll_per_km': 0.2}}")
        if isinstance(orders, str) and orders.isascii() and orders.isdigit():
            orders = int(orders)
        if isinstance(orders, numbers.Real):
            keys["orders.count"] = orders
        elif orders is not None:
            keys["orders.file"] = orders if isinstance(orders, str | os.PathLike) else self._table(orders)
        settings = [*_dotted(changes or {}), *_given(keys)]
        self.overrides += [f"{key}={toml(value, key)}" for key, value in settings]

    def load(self) -> Simulation:
        simulation = Simulation(self.file, self.overrides)
        self.remark(*simulation.remarks())
        return simulation

    def remark(self, notes: Iterable[str], doubts: Iterable[str]) -> None:
        self.notes += map(self.plain, notes)
        for doubt in doubts:
            warnings.warn(self.plain(doubt), InputWarning, stacklevel=_callers_level())

    def _table(self, orders: object) -> Path:
        import pandas as pd

        if not isinstance(orders, pd.DataFrame):
            raise InputError(
                f"orders is a {type(orders).__name__}\n  help: give a DataFrame, a path or a count"
            )
        named = [name for name in orders.index.names if name is not None and name not in orders.columns]
        table = orders.reset_index(named) if named else orders.copy()
        for position, (_, column) in enumerate(list(table.items())):
            if column.dtype.kind in "mO":
                table.isetitem(position, column.astype(object).map(_cell).to_numpy())
        file = self.folder / "orders"
        table.to_csv(file, index=False, quoting=csv.QUOTE_NONNUMERIC)
        return file


def _cell(value: object) -> object:
    if isinstance(value, list | tuple | set | frozenset):
        return "|".join(sorted(map(str, value)))
    # With its unit, a duration means the same under any heading.
    return f"{value.total_seconds():f} s" if isinstance(value, datetime.timedelta) else value


def _callers_level() -> int:
    """The `stacklevel` of the first frame outside this package."""
    import inspect

    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    return level


def _given(table: Mapping[Any, Any]) -> Iterator[tuple[str, Any]]:
    return ((str(key), value) for key, value in table.items() if value is not None)


def _dotted(table: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested dicts change single keys, and leave the rest of their tables."""
    for key, value in _given(table):
        if isinstance(value, Mapping) and value:
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def path(value: object, name: str, advice: str = "give a path") -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} is a {type(value).__name__}\n  help: {advice}")
    return Path(value).expanduser()


def whole(value: Any, name: str, least: int, most: int) -> int:
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} is {value!r}\n  help: give a whole number from {least:,} to {most:,}")
    return int(value)


def toml(value: Any, key: str) -> str:
    """A value as `--set` takes it. NumPy's numbers and arrays do as well as Python's."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, os.PathLike | datetime.date):
        value = str(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        # A JSON string is a TOML string too, but for DEL. No file can hold half a surrogate pair.
        text = value.encode(errors="replace").decode()
        return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, numbers.Real):
        # 500.0 may stand for a count, and every key that takes a fraction takes a whole number too.
        number = value if isinstance(value, int) else float(value)
        return str(int(number) if abs(number) < 2**53 and number == int(number) else number)
    if isinstance(value, Mapping):
        fields = (f"{toml(name, key)} = {toml(inner, f'{key}.{name}')}" for name, inner in _given(value))
        return "{" + ", ".join(fields) + "}"
    if isinstance(value, list | tuple | range | set | frozenset):
        items = [toml(item, key) for item in value]
        return "[" + ", ".join(sorted(items) if isinstance(value, set | frozenset) else items) + "]"
    kind = "None" if value is None else f"a {type(value).__name__}"
    raise InputError(f"`{key}` is {kind}\n  help: give a number, text, True or False, a list or a dict")
