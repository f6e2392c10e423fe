"""What the bench-* scripts share: the program, the outside data, measured runs and Markdown tables."""

import functools
import os
import re
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
RELEASE = "a380356"


@functools.cache
def program() -> Path:
    """The release build of `platoon`, which the first call brings up to date, unless PLATOON names one."""
    return Path(os.environ.get("PLATOON") or build(ROOT)).resolve()


@functools.cache
def released_program() -> Path:
    """The same for the last release, unless PLATOON_RELEASED names one."""
    return Path(os.environ.get("PLATOON_RELEASED") or build(released_source())).resolve()


def build(checkout: Path) -> Path:
    target = checkout / "target"
    subprocess.run(
        ["cargo", "build", "--release", "--locked", "-q", "--target-dir", target], cwd=checkout, check=True
    )
    return target / "release/platoon"


def released_source() -> Path:
    """The files of the last release, which the first call unpacks."""
    folder = ROOT / "target" / RELEASE
    if not (folder / "Cargo.toml").exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True
        ).stdout
        subprocess.run(["tar", "x", "-C", folder], input=archive, check=True)
    return folder


@dataclass
class Usage:
    wall_s: float
    cpu_s: float
    peak_mb: float


def usage_of(*command: str | Path) -> Usage:
    """What a command and its children take; the memory is that of the largest. It must succeed."""
    start = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    return Usage(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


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


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text(encoding="utf-8") if info.exists() else "")
    return f"{model[1] if model else os.uname().machine}, {os.cpu_count()} logical cores"


def row(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |"


def table(headings: Sequence[str], rows: Sequence[Sequence[str]] = ()) -> str:
    """A table whose columns after the first are set flush right."""
    return "\n".join(map(row, [headings, ["---"] + ["--:"] * (len(headings) - 1), *rows]))
