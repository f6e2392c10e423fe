#!/usr/bin/env python3
"""A provider's own pod. It hands in an order, and drives it among the pods of a live city.

Needs `pip install nats-py msgpack`. docs/live.md describes the messages.

    NATS_USER=provider-a NATS_PASSWORD=... examples/own_pod.py --provider A --origin 1 --destination 25
"""

import argparse
import asyncio
import contextlib
import os
import sys
import time
import uuid
from typing import Any

import msgpack  # type: ignore[import-untyped]
import nats
from nats.aio.client import Client
from nats.aio.msg import Msg
from pod import token

ENDS = {"delivered", "late", "unroutable", "stranded", "rejected", "repeated", "withdrawn"}
REPORT_EVERY_S = 0.1


class Pod:
    """Says how far it has come, and drives the streets that it is given."""

    def __init__(self, client: Client, provider: str, order: str) -> None:
        self.client, self.provider, self.order = client, token(provider), order
        self.driven = 0
        self.ahead: list[dict[str, Any]] = []

    async def report(self) -> None:
        """A pod that is silent for a few seconds has failed to show, so this goes on while it drives."""
        subject = f"platoon.v1.city.own.{self.provider}.pod"
        while True:
            driven = self.driven
            # The provider's agent or the server may be away for a moment.
            with contextlib.suppress(nats.errors.Error):
                answer = await self.client.request(
                    subject, msgpack.packb({"id": self.order, "driven": driven})
                )
                self.ahead = msgpack.unpackb(answer.data)["streets"][self.driven - driven :]
            await asyncio.sleep(REPORT_EVERY_S)

    async def drive(self) -> None:
        while True:
            if not self.ahead:
                await asyncio.sleep(REPORT_EVERY_S / 2)
                continue
            street = self.ahead[0]
            await asyncio.sleep(street["depart_ms"] / 1000 - time.time())
            company = f"with {', '.join(street['with'])}" if street["with"] else "alone"
            print(f"{street['from']} -> {street['to']} {company}", flush=True)
            # A real pod would steer here.
            await asyncio.sleep(street["arrive_ms"] / 1000 - time.time())
            self.driven, self.ahead = self.driven + 1, self.ahead[1:]


async def deliver(args: argparse.Namespace) -> Any:
    """The order's last status."""
    client = await nats.connect(
        args.nats,
        user=os.environ.get("NATS_USER"),
        password=os.environ.get("NATS_PASSWORD"),
        # The pod-agent may answer only on its provider's own subjects.
        inbox_prefix=f"platoon.v1.city.own.{token(args.provider)}.inbox",
        max_reconnect_attempts=60,
        reconnect_time_wait=1,
    )
    pod, ends = Pod(client, args.provider, args.id), asyncio.Queue[Any]()

    async def hear(message: Msg) -> None:
        status = msgpack.unpackb(message.data)
        if status["order"] == args.id and status["status"] in ENDS:
            ends.put_nowait(status)

    order = {key: getattr(args, key) for key in ("id", "origin", "destination", "release_s")}
    tasks = [asyncio.create_task(pod.report()), asyncio.create_task(pod.drive())]
    try:
        await client.subscribe(f"platoon.v1.city.own.{pod.provider}.status", cb=hear)
        # Once JetStream has acknowledged it, the order is safe.
        subject = f"platoon.v1.city.orders.{pod.provider}"
        await client.jetstream().publish(subject, msgpack.packb(order | {"own_pod": True}))
        return await ends.get()
    finally:
        for task in tasks:
            task.cancel()
        await client.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--nats", default=os.environ.get("NATS_URL", "nats://127.0.0.1:4222"))
    parser.add_argument("--provider", required=True)
    parser.add_argument("--id", default=f"own-{uuid.uuid4().hex[:8]}", help="the order's id")
    parser.add_argument("--origin", required=True)
    parser.add_argument("--destination", required=True)
    parser.add_argument("--release-s", type=float, help="on the city's clock; now by default")
    try:
        status = asyncio.run(deliver(parser.parse_args()))
    except (OSError, nats.errors.Error) as error:
        sys.exit(f"no live city has taken the order: {error}")
    if status["status"] not in ("delivered", "late"):
        sys.exit(f"{status['status']}: {status.get('reason', 'the order did not arrive')}")
    print(f"{status['status']}, for {status['paid']:.2f} against {status['alone_cost']:.2f} alone")


if __name__ == "__main__":
    main()
