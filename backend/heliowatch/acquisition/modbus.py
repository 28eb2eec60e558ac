"""Polls a Modbus TCP device.

There is one request at a time, and a request that goes unanswered ends the connection: some gateways do not echo the
transaction number, so their late reply would pass for the next request's.
"""

import asyncio
import contextlib
import logging
import math
from collections import defaultdict
from collections.abc import AsyncIterator, Collection, Mapping, Sequence
from dataclasses import dataclass

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException

from heliowatch.acquisition.byte_orders import OrderWatch, shared_suspicions
from heliowatch.acquisition.cancellation import raise_if_cancelled
from heliowatch.acquisition.driver import Sample, Sink
from heliowatch.acquisition.freshness import Freshness
from heliowatch.acquisition.problems import joined, listed
from heliowatch.analysis.recording import Quality
from heliowatch.clock import Clock
from heliowatch.plant.access import host_and_port
from heliowatch.plant.registers import ByteOrder, Table, decode
from heliowatch.plant.sources import ModbusSource
from heliowatch.plant.tags import Tag

# It logs every failed attempt; the supervisor reports an outage once.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
_POLL_PHASE = 0.1
# The exception codes of the Modbus Application Protocol 1.1b3, section 7.
_REFUSALS = {
    1: (Quality.UNKNOWN_ADDRESS, "The device has no such table"),
    2: (Quality.UNKNOWN_ADDRESS, "The device has no register"),
    3: (Quality.UNKNOWN_ADDRESS, "The device refuses the request"),
    4: (Quality.BAD, "The device reports a failure"),
    6: (Quality.BAD, "The device is too busy to answer"),
    10: (Quality.LINK_DOWN, "The gateway has no path to this device_id"),
    11: (Quality.LINK_DOWN, "The gateway gets no answer from this device_id"),
}
_ABOUT_ONE_REGISTER = (2, 3, 4)
# The tags that each sentence is about. It has a place for {tags}, and perhaps for the {count} of unreadable values.
_Troubles = dict[str, list[str]]


class Refused(Exception):
    """The device has answered, but with an exception code."""

    def __init__(self, code: int) -> None:
        self.code = code
        self.quality, words = _REFUSALS.get(code, (Quality.BAD, f"The device answers with exception {code}"))
        super().__init__(words)


class Device:
    def __init__(self, client: AsyncModbusTcpClient, settings: ModbusSource) -> None:
        self._client = client
        self._settings = settings

    async def read(self, table: Table, address: int, count: int) -> list[int]:
        read = self._client.read_holding_registers if table == "holding" else self._client.read_input_registers
        try:
            async with asyncio.timeout(self._settings.timeout_s):
                reply = await read(address, count=count, device_id=self._settings.device_id)
        except ModbusException as error:
            raise ConnectionError("the device has closed the connection") from error
        finally:
            raise_if_cancelled()
        if reply.isError():
            raise Refused(reply.exception_code)
        if len(reply.registers) != count:
            raise ConnectionError(f"the device sent {len(reply.registers)} registers in place of {count}")
        return list(reply.registers)


@contextlib.asynccontextmanager
async def connected(settings: ModbusSource) -> AsyncIterator[Device]:
    host, port = host_and_port(settings.url)
    # Our own deadline comes first, and the library neither repeats a request nor reconnects behind our back.
    client = AsyncModbusTcpClient(host, port=port, timeout=2 * settings.timeout_s, retries=0, reconnect_delay=0)
    with contextlib.closing(client):
        async with asyncio.timeout(settings.timeout_s):
            if not await client.connect():
                raise ConnectionError(f"nothing accepts a connection at {host}:{port}")
        yield Device(client, settings)


@dataclass(frozen=True)
class Block:
    """Tags that one request reads, in order of address."""

    table: Table
    tags: tuple[str, ...]


def plan_blocks(settings: ModbusSource) -> list[Block]:
    """No number is split between two requests, where it could change between its halves."""
    blocks: list[Block] = []
    start = end = 0
    places = sorted((each.table or settings.table, each.address, tag) for tag, each in settings.registers.items())
    for table, address, tag in places:
        reach = settings.registers[tag].end
        near = address - end <= settings.max_gap and reach - start <= settings.max_registers
        if blocks and blocks[-1].table == table and near:
            blocks[-1], end = Block(table, (*blocks[-1].tags, tag)), max(end, reach)
        else:
            blocks.append(Block(table, (tag,)))
            start, end = address, reach
    return blocks


class ModbusDriver:
    def __init__(self, settings: ModbusSource, tags: Mapping[str, Tag], clock: Clock) -> None:
        self._settings = settings
        self._clock = clock
        self._freshness = Freshness(tags)
        self._orders = {
            tag: OrderWatch(register, register.byte_order or settings.byte_order, tags[tag].plausible)
            for tag, register in settings.registers.items()
        }
        self._unreadable = 0

    @property
    def tags(self) -> Collection[str]:
        return self._settings.registers.keys()

    async def run(self, sink: Sink) -> None:
        blocks, refused_before = plan_blocks(self._settings), 0
        async with connected(self._settings) as device:
            while True:
                troubles: _Troubles = defaultdict(list)
                blocks, samples = await self._poll(device, blocks, troubles)
                sink.samples(samples)
                count = self._unreadable
                sink.alive(joined(words.format(tags=listed(tags), count=count) for words, tags in troubles.items()))
                refused = sum(sample.quality is Quality.UNKNOWN_ADDRESS for sample in samples)
                if refused < refused_before:
                    blocks = plan_blocks(self._settings)
                refused_before = refused
                await self._clock.tick(self._settings.period_s, self._settings.period_s * _POLL_PHASE)

    async def _poll(
        self, device: Device, blocks: Sequence[Block], troubles: _Troubles
    ) -> tuple[list[Block], list[Sample]]:
        """A refused block is halved until the tag at fault stands alone. Returns the blocks as they then are."""
        registers = self._settings.registers
        waiting, done, samples = list(blocks), [], []
        answers: dict[str, tuple[list[int], float]] = {}
        while waiting:
            block = waiting.pop(0)
            start, end = registers[block.tags[0]].address, max(registers[tag].end for tag in block.tags)
            try:
                words = await device.read(block.table, start, end - start)
            except Refused as refusal:
                if refusal.code in _ABOUT_ONE_REGISTER and (half := len(block.tags) // 2):
                    waiting[:0] = Block(block.table, block.tags[:half]), Block(block.table, block.tags[half:])
                    continue
                troubles[f"{refusal} for {{tags}}.{address_hint(start) if refusal.code == 2 else ''}"] += block.tags
                samples += [Sample(tag, self._clock.now(), None, refusal.quality) for tag in block.tags]
            else:
                now = self._clock.now()
                for tag in block.tags:
                    own = words[registers[tag].address - start : registers[tag].end - start]
                    answers[tag] = own, now
                    self._orders[tag].see(own)
            done.append(block)
        suspected = shared_suspicions(self._orders.values())
        for tag, (own, now) in answers.items():
            better = suspected.get(self._orders[tag].layout) or self._orders[tag].better_order
            # Zero is zero in any order.
            samples.append(self._sample(tag, own, now, better if any(own) else None, troubles))
        return done, samples

    def _sample(
        self, tag: str, words: Sequence[int], now: float, better: ByteOrder | None, troubles: _Troubles
    ) -> Sample:
        register = self._settings.registers[tag]
        raw = decode(words, register.type, register.byte_order or self._settings.byte_order)
        # The tolerance lets -999.9 in the plant file match its nearest float32.
        tolerance = 1e-7 if register.type == "float32" else 0
        if any(math.isclose(raw, bad, rel_tol=tolerance) for bad in register.bad_values):
            return Sample(tag, now, None, Quality.BAD)
        value = raw * register.scale + register.offset
        if better:
            troubles[f'There is nonsense in {{tags}}, which would make sense with byte_order = "{better}".'].append(tag)
        elif math.isfinite(value):
            return self._freshness.sample(tag, value, None, now)
        else:
            troubles["There is no number in {tags}; {count} set aside so far."].append(tag)
        self._unreadable += 1
        return Sample(tag, now, None, Quality.NOT_A_NUMBER)


def address_hint(address: int) -> str:
    manual = 30_001 <= address < 50_000
    return " Addresses count from 0: a manual's 40001 is holding 0, and 30001 is input 0." if manual else ""
