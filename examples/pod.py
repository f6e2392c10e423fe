#!/usr/bin/env python3
"""A pod that asks a live coordinator for company, and prints the answer as JSON.

Needs `pip install nats-py msgpack`. docs/protocol.md describes the messages.

    examples/pod.py --provider A --node 1 --destination 25
"""

import argparse
import asyncio
import json
import os
import re
import sys
import time
import uuid
from typing import Any

import msgpack  # type: ignore[import-untyped]
import nats


def token(name: str) -> str:
    """A provider's name as it stands in a subject."""
    return re.sub(rb"[^A-Za-z0-9]", lambda byte: b"_%02x" % byte[0][0], name.encode()).decode()


async def ask(args: argparse.Namespace) -> Any:
    """The coordinator's answer, or None if there is none in time."""
    client = await nats.connect(
        args.nats,
        user=os.environ.get("NATS_USER"),
        password=os.environ.get("NATS_PASSWORD"),
        max_reconnect_attempts=2,
        reconnect_time_wait=1,
    )
    provider, arrival_id = token(args.provider), uuid.uuid4().hex
    pod = {"id": args.id, "destination": args.destination, "max_detour": args.max_detour}
    expires_s = time.time() + args.timeout_s
    arrival = msgpack.packb({"node": args.node, "pod": pod, "expires_ms": expires_s * 1000})
    try:
        answers = await client.subscribe(f"platoon.v1.live.to.{provider}.answer.{arrival_id}")
        # Repeating is safe: the same id and bytes get the same answer.
        while time.time() < expires_s:
            await client.publish(f"platoon.v1.live.from.{provider}.arrival.{arrival_id}", arrival)
            try:
                return msgpack.unpackb((await answers.next_msg(timeout=1)).data)
            except nats.errors.TimeoutError:
                continue
        return None
    finally:
        await client.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--nats", default=os.environ.get("NATS_URL", "nats://127.0.0.1:4222"))
    parser.add_argument("--provider", required=True)
    parser.add_argument("--id", default=f"pod{os.getpid()}")
    parser.add_argument("--node", required=True, help="where the pod stands")
    parser.add_argument("--destination", required=True)
    parser.add_argument("--max-detour", type=float, default=1.5)
    parser.add_argument("--timeout-s", type=float, default=3.0)
    try:
        answer = asyncio.run(ask(parser.parse_args()))
    except (OSError, nats.errors.Error) as error:
        sys.exit(f"going on alone: {error}")
    if isinstance(answer, dict) and "assignment" in answer:
        print(json.dumps(answer["assignment"]))
    else:
        sys.exit(f"going on alone: {answer or 'no answer in time'}")


if __name__ == "__main__":
    main()
