"""Serves tags from a real OPC UA server on loopback, as read-only nodes `s=<tag>`."""

import contextlib
from collections.abc import AsyncIterator, Mapping
from datetime import UTC

from asyncua import Server, ua

from heliowatch.errors import HeliowatchError

NAMESPACE = "urn:heliowatch:simulator"


class TagServer:
    def __init__(self, server: Server, namespace: int) -> None:
        self.server = server
        self.namespace = namespace
        self._nodes: dict[str, ua.NodeId] = {}

    async def publish(self, values: Mapping[str, float], time: float) -> None:
        for name, value in values.items():
            if name not in self._nodes:
                self._nodes[name] = ua.NodeId(ua.String(name), ua.Int16(self.namespace))
                await self.server.nodes.objects.add_variable(self._nodes[name], f"{self.namespace}:{name}", value)
            stamp = ua.DateTime.fromtimestamp(time, UTC)
            data = ua.DataValue(ua.Variant(value, ua.VariantType.Double), SourceTimestamp=stamp)
            await self.server.write_attribute_value(self._nodes[name], data)


@contextlib.asynccontextmanager
async def tag_server(port: int, values: Mapping[str, float], time: float) -> AsyncIterator[TagServer]:
    """The nodes hold their first values before the port opens."""
    server = Server()
    await server.init()
    server.set_endpoint(f"opc.tcp://127.0.0.1:{port}")
    server.set_server_name("Heliowatch simulator")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    server.set_identity_tokens([ua.AnonymousIdentityToken])
    tags = TagServer(server, await server.register_namespace(NAMESPACE))
    await tags.publish(values, time)
    try:
        await server.start()
    except OSError as error:
        raise HeliowatchError(
            f"The simulator cannot listen on port {port}: it is taken. Give another --port."
        ) from error
    try:
        yield tags
    finally:
        await server.stop()
