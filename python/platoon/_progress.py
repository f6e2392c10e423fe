"""A line of progress on standard error."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Show: TypeAlias = Callable[[int, int], object]
Progress: TypeAlias = bool | Show | None

# Work that ends sooner shows nothing, unless it was asked to.
QUIET_S = 0.5
WIDTH = 30


@contextmanager
def showing(progress: Progress, unit: str) -> Iterator[Show | None]:
    """The caller's function, or else a bar. By default that shows in a terminal and in a notebook."""
    if callable(progress):
        yield progress
        return
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not (is_watched if progress is None else progress):
        yield None
        return
    started, line = time.monotonic(), ""

    def show(done: int, total: int) -> None:
        nonlocal line
        if progress or time.monotonic() - started > QUIET_S:
            line = f"[{'#' * (WIDTH * done // max(total, 1)):{WIDTH}}] {done:,} of {total:,} {unit}"
            print(f"\r{line}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)
