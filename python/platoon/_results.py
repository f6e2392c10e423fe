"""Results as DataFrames. They are read from the command's own files, which docs/outputs.md describes."""

from __future__ import annotations

import html
import json
import shutil
import tempfile
import weakref
from collections.abc import Collection
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._inputs import PathLike, path
from ._native import Finished

if TYPE_CHECKING:
    import pandas as pd

# The columns that hold users' text, in which 007 and NA are names.
NAMES = frozenset(
    [
        "order",
        "provider",
        "origin",
        "destination",
        "vehicle",
        "move",
        "members",
        "providers",
        "formed_at",
        "ended_at",
        "node",
        "meeting",
        "error",
    ]
)


class _Results:
    def __init__(self, finished: Finished, notes: list[str]) -> None:
        self._finished = finished
        self.notes = notes
        """How the inputs were read, such as which column was taken for which."""

    def save(self, folder: PathLike) -> list[Path]:
        """Writes the folder that the command writes, and gives its files."""
        folder = path(folder, "the folder")
        return [folder / name for name in self._finished.save(folder)]

    @cached_property
    def _folder(self) -> Path:
        folder = Path(tempfile.mkdtemp(prefix="platoon-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self.save(folder)
        return folder

    @property
    def report(self) -> str:
        """The page of `report.html`."""
        return self._text("report.html")

    def _text(self, name: str) -> str:
        return (self._folder / name).read_text(encoding="utf-8")

    def _table(self, name: str, names: Collection[str] = NAMES) -> pd.DataFrame:
        """An empty cell is NaN among figures, and "" among names."""
        import pandas as pd

        table = pd.read_csv(
            self._folder / name,
            encoding="utf-8-sig",
            dtype=dict.fromkeys(names, str),
            keep_default_na=False,
            na_values=[""],
        )
        for column in table.columns.intersection(list(names)):
            # That mark is only there to keep a spreadsheet from running a name as a formula.
            table[column] = table[column].fillna("").str.removeprefix("'")
        return table

    def _lines(self, name: str, columns: list[str]) -> pd.DataFrame:
        import pandas as pd

        rows = [json.loads(line) for line in self._text(name).split("\n") if line]
        return pd.DataFrame(rows) if rows else pd.DataFrame(columns=columns)

    def __repr__(self) -> str:
        return self._finished.text().rstrip()

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 48rem; border: 1px solid #dcdcdc"
        page = html.escape(self.report)
        return f'<iframe title="platoon report" sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'

    # Results cross processes, as from a multiprocessing pool, with their files in place of the compiled object.
    def __getstate__(self) -> dict[str, Any]:
        files = {file.name: file.read_bytes() for file in self._folder.iterdir()}
        state = {key: value for key, value in vars(self).items() if key != "_folder"}
        return {**state, "_finished": _Copy(files, self._finished.text())}


class _Copy:
    """Stands for a `Finished`."""

    def __init__(self, files: dict[str, bytes], text: str) -> None:
        self._files, self._text = files, text

    def save(self, folder: Path) -> list[str]:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in self._files.items():
            (folder / name).write_bytes(content)
        return list(self._files)

    def text(self) -> str:
        return self._text


class Outcome(_Results):
    """A finished run. It prints as the command does, and a notebook shows its report."""

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The totals, as in `summary.json`."""
        return dict(json.loads(self._text("summary.json")))

    @cached_property
    def providers(self) -> pd.DataFrame:
        """Each provider's totals. In money, `operating_saving` is the share saved against no platoons."""
        import pandas as pd

        table = pd.json_normalize(self.summary["providers"]).rename(columns={"name": "provider"})
        if "operating_cost" in table:
            alone = pd.DataFrame(self.summary.get("baseline", self.summary)["providers"])["operating_cost"]
            table["operating_saving"] = (1 - table["operating_cost"] / alone).fillna(0.0)
        return table

    @cached_property
    def trips(self) -> pd.DataFrame:
        """A row for each order."""
        return self._table("trips.csv")

    @cached_property
    def moves(self) -> pd.DataFrame:
        """A row for each delivery, empty trip and charge. It is empty unless a provider has a fleet."""
        import pandas as pd

        return self._table("moves.csv") if (self._folder / "moves.csv").exists() else pd.DataFrame()

    @cached_property
    def platoons(self) -> pd.DataFrame:
        """A row for each group of two or more."""
        return self._table("platoons.csv")

    @cached_property
    def ledger(self) -> pd.DataFrame:
        """A row for each charge and side payment."""
        return self._table("ledger.csv")

    @cached_property
    def legs(self) -> pd.DataFrame:
        """A row for each stretch that a group drove."""
        return self._lines("legs.jsonl", ["pods", "edges", "depart_s", "arrive_s"])

    @cached_property
    def negotiations(self) -> pd.DataFrame:
        """A row for each proposal, answer, vote and outcome."""
        return self._lines("negotiations.jsonl", ["time_s", "meeting", "node", "event", "reason"])


class Comparison(_Results):
    """A finished comparison. A figure's 95% interval is in the columns that end in `_low` and `_high`."""

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each method and provider. The provider "" is all together."""
        return self._table("comparison.csv")

    @cached_property
    def coalitions(self) -> pd.DataFrame:
        """A row for each group of providers that was run by itself."""
        return self._coalition_table("coalitions.csv")

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """The groups of two, with the largest gain first."""
        pairs = self.coalitions[self.coalitions["size"] == 2]
        return pairs.sort_values("gain", ascending=False, kind="stable", ignore_index=True)

    @cached_property
    def shapley(self) -> pd.DataFrame:
        """A row for each provider: what it really saved, beside its Shapley share."""
        return self._coalition_table("shapley.csv")

    def _coalition_table(self, name: str) -> pd.DataFrame:
        if not (self._folder / name).exists():
            raise AttributeError("this comparison has no coalitions: call compare with coalitions=True")
        return self._table(name)


class Sweep(_Results):
    """A finished sweep."""

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each combination, seed and provider. The provider "" is all together."""
        return self._table("sweep.csv", self._names)

    @cached_property
    def means(self) -> pd.DataFrame:
        """A row for each combination: means over the seeds, with 95% intervals in `_low` and `_high`."""
        return self._table("means.csv", self._names)

    @property
    def _names(self) -> frozenset[str]:
        varied = json.loads(self._text("sweep.json"))["varied"]
        texts = (it for it in varied if it["numbers"] is None and not {*it["values"]} <= {"true", "false"})
        return NAMES | {it["key"] for it in texts}
