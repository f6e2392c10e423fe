"""What the bench-* scripts share: the program, the outside data, measured runs and Markdown tables."""

import functools
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


@functools.cache
def program() -> Path:
    """The release build of `platoon`, which the first call brings up to date."""
    subprocess.run(["cargo", "build", "--release", "--locked", "--quiet"], cwd=ROOT, check=True)
    return ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release/platoon"


def outside_data(usage: str | None) -> Path:
    """The folder that PLATOON_DATA names. Without one, the script ends with its usage."""
    return Path(os.environ.get("PLATOON_DATA") or sys.exit(usage)).resolve()


def run(*command: str | Path) -> tuple[bytes, float]:
    """What a command prints, and the peak memory of its largest process in MB. It must succeed."""
    child = subprocess.Popen(command, stdout=subprocess.PIPE)
    output = b"".join(child.stdout or ())
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    return output, usage.ru_maxrss / 1024


def run_to_status(wanted: int, *command: str | Path) -> float:
    """The peak memory of a command in MB. It must end with this status; only otherwise is it heard."""
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    errors = b"".join(child.stderr or ())
    _, status, usage = os.wait4(child.pid, 0)
    if (code := os.waitstatus_to_exitcode(status)) != wanted:
        sys.exit(f"status {code}, not {wanted}: {errors[-1000:].decode(errors='replace')}")
    return usage.ru_maxrss / 1024


def row(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |"


def table(headings: Sequence[str], rows: Sequence[Sequence[str]] = ()) -> str:
    """A table whose columns after the first are set flush right."""
    return "\n".join(map(row, [headings, ["---"] + ["--:"] * (len(headings) - 1), *rows]))
