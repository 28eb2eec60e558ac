"""Polls an OPC UA server.

Polling rather than subscribing makes every period a fresh answer for every node: a constant value is confirmed, a
node that comes back is found again, and a stalled link runs into its deadline.
"""

import asyncio
import math
from collections.abc import Collection, Mapping
from datetime import UTC

from asyncua import Client, ua

from heliowatch.acquisition.cancellation import raise_if_cancelled
from heliowatch.acquisition.driver import Sample, Sink
from heliowatch.acquisition.freshness import Freshness
from heliowatch.acquisition.opcua_session import session
from heliowatch.acquisition.problems import joined, listed
from heliowatch.analysis.recording import Quality
from heliowatch.clock import Clock
from heliowatch.plant.sources import OpcUaSource
from heliowatch.plant.tags import Tag

_NAMESPACES = ua.NodeId.from_string(f"i={ua.ObjectIds.Server_NamespaceArray}")
_UNKNOWN = (ua.StatusCodes.BadNodeIdUnknown, ua.StatusCodes.BadNodeIdInvalid)
# Small PLCs refuse larger requests.
_NODES_PER_READ = 250
# Servers tend to update on the whole second; polling just after it gets the new value.
_POLL_PHASE = 0.1


async def read_values(client: Client, nodes: list[ua.NodeId]) -> list[ua.DataValue]:
    values = []
    for start in range(0, len(nodes), _NODES_PER_READ):
        request = ua.ReadParameters(TimestampsToReturn=ua.TimestampsToReturn.Source)
        for node in nodes[start : start + _NODES_PER_READ]:
            request.NodesToRead.append(ua.ReadValueId(node, ua.UInt32(ua.AttributeIds.Value)))
        values += await client.uaclient.read(request)
    return values


class OpcUaDriver:
    def __init__(self, settings: OpcUaSource, tags: Mapping[str, Tag], clock: Clock) -> None:
        self._settings = settings
        self._clock = clock
        self._freshness = Freshness(tags, settings.clock == "source", settings.max_skew_s)
        self._unreadable = 0

    @property
    def tags(self) -> Collection[str]:
        return self._settings.nodes.keys()

    async def run(self, sink: Sink) -> None:
        settings = self._settings
        async with session(settings) as client:
            namespaces: list[str] = []
            nodes: dict[str, ua.NodeId] = {}
            while True:
                async with asyncio.timeout(settings.timeout_s):
                    *values, current = await read_values(client, [*nodes.values(), _NAMESPACES])
                raise_if_cancelled()
                # A download to the PLC can shift the indexes even within a session, so they are checked at each poll.
                if current.Value is None or not current.Value.Value:
                    raise ConnectionError("the server gives no list of namespaces")
                if current.Value.Value != namespaces:
                    namespaces = list(current.Value.Value)
                    nodes = self._resolve(namespaces)
                    continue
                self._deliver(sink, dict(zip(nodes, values, strict=True)))
                await self._clock.tick(settings.period_s, settings.period_s * _POLL_PHASE)

    def _resolve(self, namespaces: list[str]) -> dict[str, ua.NodeId]:
        """Tags whose namespace the server lacks are left out."""
        nodes = {}
        for name, address in self._settings.nodes.items():
            uri, identifier = self._settings.namespace, address
            if address.startswith("nsu="):
                uri, _, identifier = address.removeprefix("nsu=").partition(";")
            if uri in namespaces:
                index = ua.Int16(namespaces.index(uri))
                # The library's parser would cut a string identifier at a semicolon.
                is_text = identifier.startswith("s=")
                parsed = ua.String(identifier[2:]) if is_text else ua.NodeId.from_string(identifier).Identifier
                nodes[name] = ua.NodeId(parsed, index)
        return nodes

    def _deliver(self, sink: Sink, values: Mapping[str, ua.DataValue]) -> None:
        now = self._clock.now()
        samples = [self._sample(name, values.get(name), now) for name in self.tags]
        sink.samples(samples)
        problems = [self._freshness.problem()]
        if unknown := [sample.tag for sample in samples if sample.quality is Quality.UNKNOWN_ADDRESS]:
            lacking = f"The server lacks the namespace {self._settings.namespace}."
            problems.append(f"The server has no node for {listed(unknown)}." if values else lacking)
        if unreadable := [sample.tag for sample in samples if sample.quality is Quality.NOT_A_NUMBER]:
            self._unreadable += len(unreadable)
            problems.append(f"There is no number in {listed(unreadable)}; {self._unreadable} set aside so far.")
        sink.alive(joined(problems))

    def _sample(self, name: str, data: ua.DataValue | None, now: float) -> Sample:
        status = data.StatusCode if data else None
        if data is None or (status is not None and status.value in _UNKNOWN):
            return self._freshness.missing(name, Quality.UNKNOWN_ADDRESS, now)
        if status is not None and not status.is_good():
            return self._freshness.missing(name, Quality.BAD, now)
        value = data.Value.Value if data.Value else None
        if not isinstance(value, int | float) or not math.isfinite(value):
            return self._freshness.missing(name, Quality.NOT_A_NUMBER, now)
        stamp = data.SourceTimestamp
        # An empty timestamp travels as the year 1601.
        source_time = stamp.replace(tzinfo=stamp.tzinfo or UTC).timestamp() if stamp and stamp.year > 1970 else None
        return self._freshness.sample(name, float(value), source_time, now)
