"""The command that the wheel installs."""

import os
import signal
import socket
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import pytest

import platoon

SCRIPT = str(Path(sys.executable).with_name("platoon"))
# Its environment is not activated.
BARE = {**os.environ, "PATH": "/nowhere"}


def test_it_has_the_exit_statuses_and_starts_without_pandas() -> None:
    ran = subprocess.run([SCRIPT, "run", "gone.toml"], capture_output=True, text=True, check=False)
    assert ran.returncode == 2 and ran.stderr.startswith("error: gone.toml")
    assert subprocess.check_output([SCRIPT, "--version"], text=True) == f"platoon {platoon.__version__}\n"
    code = "import sys, platoon._command; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.nats
@pytest.mark.parametrize("command", [[SCRIPT], [sys.executable, "-m", "platoon"]], ids=["script", "module"])
def test_a_cluster_finds_its_server_and_its_agents(
    command: list[str], rust: Callable[..., object], assert_same_files: Callable[[str, str], None]
) -> None:
    subprocess.run([*command, "run", "examples/vote.toml", "--cluster", "--out=ours"], env=BARE, check=True)
    rust("run", "examples/vote.toml", "--out=theirs")
    assert_same_files("ours", "theirs")


@pytest.mark.nats
def test_a_live_city_finds_its_server_and_its_agents() -> None:
    flags = ["--speed=50", "--http=127.0.0.1:0", "--out=live"]
    subprocess.run([SCRIPT, "live", "examples/vote.toml", *flags], env=BARE, check=True, timeout=300)
    assert Path("live/trips.csv").read_text().count("delivered") == 4


@pytest.mark.nats
def test_its_worker_plays_a_sweep_from_python() -> None:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    url = f"nats://127.0.0.1:{port}"
    server = ["nats-server", "--jetstream", "--store_dir=.", "--addr=127.0.0.1", f"--port={port}"]
    children = [subprocess.Popen(command) for command in (server, [SCRIPT, "agent", "worker", "--nats", url])]
    try:
        vary = {"follower_cost": [0, 0.5]}
        there, here = (platoon.sweep("examples/vote.toml", vary, seeds=1, nats=it) for it in (url, None))
        assert there.table.equals(here.table)
    finally:
        for child in children:
            child.kill()
            child.wait()


def test_ctrl_c_ends_it() -> None:
    flags = ["--network=builtin:grid", "--orders=200000", "--set=orders.over_s=1e6", "--shards=1"]
    with subprocess.Popen(
        [SCRIPT, "run", *flags],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # noqa: PLW1509
    ) as process:
        assert process.stderr and b"stays in this process" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == -signal.SIGINT
