"""Single meetings and their plans."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from ._inputs import PathLike
from ._native import InputError, Solved

if TYPE_CHECKING:
    import pandas as pd

Meetings: TypeAlias = "pd.DataFrame | Mapping[str, Any] | Sequence[Mapping[str, Any]] | PathLike"

# How many plans are printed and drawn, unless the caller says.
SHOWN = 6


def as_file(meetings: Meetings, folder: Path) -> Path:
    import pandas as pd

    if isinstance(meetings, str | os.PathLike):
        return Path(meetings).expanduser()
    if isinstance(meetings, pd.DataFrame):
        meetings = _from_rows(meetings)
    listed = meetings if isinstance(meetings, list | tuple) else [meetings]
    file = folder / "meetings"
    file.write_text("".join(f"{json.dumps(_plain(meeting))}\n" for meeting in listed))
    return file


def _from_rows(pods: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows with the same `meeting` and the same `origin` are one meeting."""
    meetings: dict[str, dict[str, Any]] = {}
    for pod in _plain(pods.reset_index() if pods.index.name == "id" else pods):
        shared = {
            key: pod.pop(key, None) for key in ("meeting", "origin", "max_platoon_size", "follower_cost")
        }
        new = {"id": shared.pop("meeting") or shared["origin"] or "", **shared, "pods": []}
        if isinstance(pod.get("avoid"), str):
            pod["avoid"] = [name for name in pod["avoid"].split("|") if name]
        meetings.setdefault(repr(new), new)["pods"].append(pod)
    return list(meetings.values())


def _plain(value: Any) -> Any:
    """Nothing but what JSON has. A missing value, and an infinite limit, are left out."""
    import pandas as pd

    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple | set):
        return [_plain(item) for item in value]
    if pd.isna(value) or value == float("inf"):
        return None
    if not isinstance(value, str | int | float):
        raise InputError(
            f"a meeting holds a {type(value).__name__}\n  help: give numbers, text, lists and dicts"
        )
    # A column with gaps turns the node 24 into 24.0.
    return int(value) if isinstance(value, float) and value.is_integer() else value


class Plans:
    """The plans of some meetings. They print as the command's do, and a notebook shows their heat map."""

    def __init__(self, solved: Solved, notes: list[str]) -> None:
        self._solved = solved
        self.notes = notes
        """How the network was read."""
        self.plans: list[dict[str, Any]] = json.loads(solved.json())
        """As `platoon solve --json` prints them."""

    @cached_property
    def meetings(self) -> pd.DataFrame:
        """A row for each meeting."""
        import pandas as pd

        columns = ["id", "status", "total_cost", "lower_bound", "solve_ms"]
        return pd.DataFrame(self.plans, columns=columns).rename(columns={"id": "meeting"})

    @cached_property
    def pods(self) -> pd.DataFrame:
        """A row for each pod that has a route, with its price and its alone cost."""
        return self._rows("pods")

    @cached_property
    def legs(self) -> pd.DataFrame:
        """A row for each stretch that a group drives."""
        return self._rows("legs")

    @cached_property
    def unroutable(self) -> pd.DataFrame:
        """A row for each pod that has no route, with the reason."""
        return self._rows("unroutable")

    def _rows(self, field: str) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(
            [{"meeting": plan["id"], **row} for plan in self.plans for row in plan.get(field, [])]
        )

    def heatmap(self, count: int = SHOWN) -> str:
        """An SVG picture of the first plans."""
        return self._solved.heatmap(count)

    def __repr__(self) -> str:
        more = f"\n\n... and {len(self.plans) - SHOWN:,} more" if len(self.plans) > SHOWN else ""
        return self._solved.text(SHOWN).rstrip() + more

    def _repr_svg_(self) -> str:
        return self.heatmap()
