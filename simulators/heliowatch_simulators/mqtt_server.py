"""Publishes tags through a real Mosquitto broker on loopback, as JSON on `heliowatch/<tag>`."""

import asyncio
import contextlib
import json
import os
import shutil
import socket
import subprocess
import tempfile
from collections.abc import AsyncIterator, Mapping
from pathlib import Path
from typing import Any

import aiomqtt

from heliowatch import processes
from heliowatch.clock import to_datetime
from heliowatch.errors import HeliowatchError
from heliowatch_simulators.faults import Fault
from heliowatch_simulators.link import LOOPBACK
from heliowatch_simulators.plant_server import EVERY_PROTOCOL, WITH_TIMESTAMPS, Guard, PlantServer

HEARTBEAT = "heliowatch/status/heartbeat"
_FLOOD = 2000
_PATIENCE_S = 60


def find_mosquitto() -> str | None:
    # Debian puts it where only root's PATH looks.
    return shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin")


def _configure(folder: Path, port: int, guard: Guard) -> Path:
    """Our own publisher comes in by a private socket, so that only the monitor meets the guard and the faults."""
    lines = ["per_listener_settings true", "max_queued_messages 100000", "set_tcp_nodelay true"]
    if os.geteuid() == 0:
        lines.append("user root")  # or it would give up the right to read its folder, and outlive us
    lines += [f"listener {port} {LOOPBACK}", f"allow_anonymous {'false' if guard.user else 'true'}"]
    if guard.user:
        (folder / "users").write_text(f"{guard.user}:{guard.password}\n")
        subprocess.run(["mosquitto_passwd", "-U", folder / "users"], check=True, capture_output=True)
        lines.append(f"password_file {folder / 'users'}")
    if guard.certificate:
        lines += [f"certfile {guard.certificate}", f"keyfile {guard.private_key}"]
    if guard.trusted:
        lines += [f"cafile {guard.trusted}", "require_certificate true"]
    lines += [f"listener 0 {folder / 'socket'}", "allow_anonymous true", ""]
    (folder / "mosquitto.conf").write_text("\n".join(lines))
    return folder / "mosquitto.conf"


class MqttServer(PlantServer):
    """Every `publish` ends with a heartbeat. What is published while the broker is down is lost."""

    protocol = "mqtt"
    usual_port = 1883
    possible_faults = EVERY_PROTOCOL | WITH_TIMESTAMPS | {Fault.RETAINED, Fault.FLOOD}

    def source(self) -> dict[str, Any]:
        return {
            "protocol": self.protocol,
            "url": f"mqtt://{LOOPBACK}:{self.port}",
            "value_field": "value",
            "time_field": "time",
            "heartbeat_topic": HEARTBEAT,
            "topics": {tag: f"heliowatch/{tag}" for tag in self.values},
        }

    async def send(self, topic: str, payload: str | bytes, *, retain: bool = False) -> None:
        """Any message. Returns once the broker has it."""
        if self._client:
            await self._client.publish(topic, payload, qos=1, retain=retain)

    @contextlib.asynccontextmanager
    async def _serving(self) -> AsyncIterator[int]:
        self._client: aiomqtt.Client | None = None
        async with contextlib.AsyncExitStack() as self._broker:
            yield await self._start()

    async def _start(self) -> int:
        if (program := find_mosquitto()) is None:
            raise HeliowatchError("Simulating MQTT needs the Mosquitto broker. Install it: apt install mosquitto.")
        folder = Path(self._broker.enter_context(tempfile.TemporaryDirectory(prefix="heliowatch-")))
        with socket.create_server((LOOPBACK, 0)) as probe:
            port = int(probe.getsockname()[1])
        with (folder / "log").open("wb") as log:
            broker = processes.start([program, "-c", _configure(folder, port, self._guard)], output=log)
        self._broker.push_async_callback(asyncio.to_thread, processes.stop, broker)
        async with asyncio.timeout(_PATIENCE_S):
            while " running" not in (said := (folder / "log").read_text()):
                if broker.poll() is not None:
                    raise HeliowatchError(f"Mosquitto did not start: {said.strip()}")
                await asyncio.sleep(0.02)
        client = aiomqtt.Client(str(folder / "socket"), transport="unix", timeout=_PATIENCE_S)
        self._client = await self._broker.enter_async_context(client)
        return port

    async def _send(self, values: Mapping[str, float]) -> None:
        stamp = {} if self._stamp is None else {"time": to_datetime(self._stamp).isoformat()}
        for tag, value in values.items():
            payload = json.dumps({"value": value} | stamp)
            if self._suffers(tag, Fault.RETAINED):
                continue
            if self._suffers(tag, Fault.MISSING_TAG):
                payload = ""
            elif self._suffers(tag, Fault.GARBAGE):
                payload = payload[:8]
            elif self._suffers(tag, Fault.FLOOD) and self._client:
                for _ in range(_FLOOD):
                    await self._client.publish(f"heliowatch/{tag}", payload)
            await self.send(f"heliowatch/{tag}", payload)
        await self.send(HEARTBEAT, "alive")

    async def _apply(self, fault: Fault, *, on: bool) -> None:
        if fault is Fault.DOWN and on:
            self._client = None
            await self._broker.aclose()
        elif fault is Fault.DOWN:
            self.link.server_port = await self._start()
        if fault in (Fault.DOWN, Fault.RETAINED) and Fault.RETAINED in self.faults:
            # Only a client that subscribes afterwards is told that the message is a retained one.
            await self.link.cut()
            await self.send(f"heliowatch/{self.victim}", json.dumps({"value": self.values[self.victim]}), retain=True)
        elif fault is Fault.RETAINED:
            await self.send(f"heliowatch/{self.victim}", "", retain=True)
