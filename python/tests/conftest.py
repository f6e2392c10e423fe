"""The tests need the installed package, and in PLATOON_PROGRAM the Rust build to hold it against."""

import os
import subprocess
from collections.abc import Callable
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def scratch(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    """Each test works in a folder of its own, which has the examples."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def rust() -> Callable[..., subprocess.CompletedProcess[str]]:
    program = ROOT / os.environ.get("PLATOON_PROGRAM", "target/debug/platoon")
    return lambda *args: subprocess.run([program, *args], capture_output=True, text=True, check=False)


@pytest.fixture
def assert_same_files() -> Callable[[str, str], None]:
    def check(ours: str, theirs: str) -> None:
        a, b = ({it.name: it.read_bytes() for it in Path(top).glob("*.*")} for top in (ours, theirs))
        assert "report.html" in a and a.keys() == b.keys()
        assert [name for name in a if a[name] != b[name]] == []

    return check
