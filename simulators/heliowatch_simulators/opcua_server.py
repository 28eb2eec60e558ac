"""Serves tags from a real OPC UA server on loopback, as read-only nodes `s=<tag>`."""

import contextlib
from collections.abc import AsyncIterator, Mapping
from datetime import UTC
from typing import Any

from asyncua import Server, ua
from asyncua.common.utils import ServiceError
from asyncua.crypto import uacrypto
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.user_managers import UserManager

from heliowatch.errors import HeliowatchError
from heliowatch_simulators.faults import Fault
from heliowatch_simulators.link import LOOPBACK
from heliowatch_simulators.plant_server import EVERY_PROTOCOL, WITH_TIMESTAMPS, Guard, PlantServer

NAMESPACE = "urn:heliowatch:simulator"
# What the nodes hold that take over a shifted namespace's index.
DECOY = -666.0
_ENCRYPTED = [
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
]


class TagServer:
    def __init__(self, server: Server, namespace: int) -> None:
        self.server = server
        self.namespace = namespace
        self._types: dict[ua.NodeId, ua.VariantType] = {}

    async def publish(self, values: Mapping[str, float | str], time: float | None) -> None:
        stamp = None if time is None else ua.DateTime.fromtimestamp(time, UTC)
        for name, value in values.items():
            variant = ua.Variant(value if isinstance(value, str) else float(value))
            node = self._node(name)
            if self._types.get(node) != variant.VariantType:
                await self.remove(name)
                await self.server.nodes.objects.add_variable(node, f"{self.namespace}:{name}", variant)
                self._types[node] = variant.VariantType
            await self.server.write_attribute_value(node, ua.DataValue(variant, SourceTimestamp=stamp))

    async def remove(self, name: str) -> None:
        if self._types.pop(self._node(name), None):
            await self.server.delete_nodes([self.server.get_node(self._node(name))])

    def _node(self, name: str) -> ua.NodeId:
        return ua.NodeId(ua.String(name), ua.Int16(self.namespace))


class _OneUser(UserManager):
    def __init__(self, guard: Guard) -> None:
        self._guard = guard

    def get_user(
        self, iserver: Any, username: str | None = None, password: str | None = None, certificate: Any = None
    ) -> User | None:
        return User(role=UserRole.User) if (username, password) == (self._guard.user, self._guard.password) else None


async def _guarded_server(guard: Guard) -> Server:
    server = Server(user_manager=_OneUser(guard))
    await server.init()
    server.set_security_policy(_ENCRYPTED if guard.certificate else [ua.SecurityPolicyType.NoSecurity])
    server.set_identity_tokens([ua.UserNameIdentityToken if guard.user else ua.AnonymousIdentityToken])
    if guard.certificate and guard.private_key:
        await server.load_certificate(guard.certificate)
        await server.load_private_key(guard.private_key, format="pem")
    if guard.trusted:
        trusted = await uacrypto.load_certificate(guard.trusted)

        async def admit(certificate: Any, application: ua.ApplicationDescription) -> None:
            if certificate != trusted:
                raise ServiceError(ua.StatusCodes.BadCertificateUntrusted)

        server.set_certificate_validator(admit)
    return server


@contextlib.asynccontextmanager
async def tag_server(
    port: int, values: Mapping[str, float], time: float, guard: Guard | None = None
) -> AsyncIterator[TagServer]:
    """The nodes hold their first values before the port opens."""
    server = await _guarded_server(guard or Guard())
    server.set_endpoint(f"opc.tcp://{LOOPBACK}:{port}")
    server.set_server_name("Heliowatch simulator")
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


class OpcUaServer(PlantServer):
    protocol = "opcua"
    usual_port = 4840
    possible_faults = EVERY_PROTOCOL | WITH_TIMESTAMPS | {Fault.NAMESPACE_SHIFT}

    def source(self) -> dict[str, Any]:
        return {
            "protocol": self.protocol,
            "url": f"opc.tcp://{LOOPBACK}:{self.port}",
            "namespace": NAMESPACE,
            "nodes": {tag: f"s={tag}" for tag in self.values},
        }

    @contextlib.asynccontextmanager
    async def _serving(self) -> AsyncIterator[int]:
        async with tag_server(0, self.values, self.time, self._guard) as self._tags:
            assert self._tags.server.bserver is not None
            yield self._tags.server.bserver.port

    async def _send(self, values: Mapping[str, float]) -> None:
        for tag, value in values.items():
            if self._suffers(tag, Fault.MISSING_TAG):
                await self._tags.remove(tag)
            else:
                garbled = self._suffers(tag, Fault.GARBAGE)
                await self._tags.publish({tag: "I/O Timeout" if garbled else value}, self._stamp)

    async def _apply(self, fault: Fault, *, on: bool) -> None:
        if fault in (Fault.MISSING_TAG, Fault.GARBAGE):
            await self._send({self.victim: self.values[self.victim]})
        elif fault is Fault.NAMESPACE_SHIFT:
            tags = self._tags
            left = tags.namespace
            tags.namespace = taken = left + (1 if on else -1)
            await self._send(self.values)
            names = (await tags.server.get_namespace_array())[: min(left, taken)]
            names += ["urn:heliowatch:other", NAMESPACE][:: 1 if on else -1]
            await tags.server.nodes.namespace_array.write_value(names)
            tags.namespace = left
            await tags.publish(dict.fromkeys(self.values, DECOY), self._stamp)
            tags.namespace = taken
