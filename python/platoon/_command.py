"""The `platoon` command, as the wheel installs it."""

import os
import shutil
import signal
import sys
from pathlib import Path

from . import _native


def main() -> int:
    # Python's handler would only note a Ctrl-C, and Rust would never hear of it.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    launcher = _launcher()
    # The `nats` extra puts its server beside the command, which need not be on PATH.
    server = shutil.which("nats-server", path=launcher.resolve().parent)
    if server:
        os.environ.setdefault("PLATOON_NATS_SERVER", server)
    return _native.main(["platoon", *sys.argv[1:]], launcher)


def _launcher() -> Path:
    """The installed script, by which a cluster starts its agents."""
    started = Path(sys.argv[0])
    if started.stem == "platoon" and started.is_file():
        return started.absolute()
    from importlib.metadata import files

    scripts = (file for file in files("platoon-sim") or [] if file.name in ("platoon", "platoon.exe"))
    return next((Path(str(script.locate())) for script in scripts), Path("platoon"))
