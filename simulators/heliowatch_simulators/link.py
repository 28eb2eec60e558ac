"""The network in front of a simulated server: a relay on loopback that can be cut or stalled."""

import asyncio
import contextlib

from heliowatch.errors import HeliowatchError

LOOPBACK = "127.0.0.1"


class Link:
    def __init__(self, port: int) -> None:
        """With port 0 the first `open` picks a free one."""
        self.port = port
        self.server_port = 0
        self.connections = 0
        self.flowing = asyncio.Event()
        self.flowing.set()
        self._listener: asyncio.Server | None = None
        self._relays: set[asyncio.Task[None]] = set()

    async def open(self) -> None:
        try:
            self._listener = self._listener or await asyncio.start_server(self._accept, LOOPBACK, self.port)
        except OSError as error:
            raise HeliowatchError(
                f"The simulator cannot listen on port {self.port}: it is taken. Give another --port."
            ) from error
        self.port = self._listener.sockets[0].getsockname()[1]

    async def cut(self) -> None:
        if self._listener:
            self._listener.close()
            self._listener = None
        for relay in self._relays:
            relay.cancel()
        await asyncio.gather(*self._relays, return_exceptions=True)

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if self._listener is None:
            writer.close()
            return
        self.connections += 1
        relay = asyncio.create_task(self._relay(reader, writer))
        self._relays.add(relay)
        relay.add_done_callback(self._relays.discard)
        relay.add_done_callback(lambda _: writer.close())

    async def _relay(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.suppress(OSError):
            from_server, to_server = await asyncio.open_connection(LOOPBACK, self.server_port)
            with contextlib.closing(to_server):
                await asyncio.gather(self._pipe(reader, to_server), self._pipe(from_server, writer))

    async def _pipe(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.suppress(OSError), contextlib.closing(writer):
            while data := await reader.read(65_536):
                await self.flowing.wait()
                writer.write(data)
                await writer.drain()
            await self.flowing.wait()
