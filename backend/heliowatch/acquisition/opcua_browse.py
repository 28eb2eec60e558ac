"""Lists the variables of an OPC UA server, named as a plant file names them."""

import base64
from collections import deque
from dataclasses import dataclass

from asyncua import Client, ua

from heliowatch.acquisition.opcua import read_values

_MOST_VISITED = 20_000


@dataclass(frozen=True)
class Variable:
    namespace: str
    node: str
    path: str
    value: object
    unit: str
    status: str


async def browse(client: Client, match: str, most: int) -> tuple[list[Variable], bool]:
    """Those whose path or node contains `match`, nearest the root first, and whether that is all of them."""
    namespaces = await client.get_namespace_array()
    waiting = deque([(client.nodes.objects.nodeid, "")])
    seen: set[ua.NodeId] = set()
    paths: dict[ua.NodeId, str] = {}
    unit_nodes: dict[ua.NodeId, ua.NodeId] = {}
    while waiting and len(paths) <= most and len(seen) < _MOST_VISITED:
        parent, above = waiting.popleft()
        try:
            children = await client.get_node(parent).get_children_descriptions()
        except ua.UaStatusCodeError:  # a branch that this user may not see
            continue
        for child in children:
            node = ua.NodeId(child.NodeId.Identifier, child.NodeId.NamespaceIndex)
            if child.BrowseName.Name == "EngineeringUnits":
                unit_nodes[parent] = node
            # Namespace 0 is the server's description of itself.
            elif 0 < node.NamespaceIndex < len(namespaces) and node not in seen:
                seen.add(node)
                path = f"{above}/{child.BrowseName.Name}".lstrip("/")
                waiting.append((node, path))
                wanted = match.casefold() in f"{path} {_identifier(node)}".casefold()
                if child.NodeClass == ua.NodeClass.Variable and wanted:
                    paths[node] = path
    nodes = list(paths)[:most]
    units = dict(zip(unit_nodes, await read_values(client, list(unit_nodes.values())), strict=True))
    variables = [
        Variable(
            namespaces[node.NamespaceIndex],
            _identifier(node),
            paths[node],
            data.Value.Value if data.Value else None,
            _unit(units.get(node)),
            data.StatusCode.name if data.StatusCode else "Good",
        )
        for node, data in zip(nodes, await read_values(client, nodes), strict=True)
    ]
    return variables, not waiting and len(paths) <= most


def _identifier(node: ua.NodeId) -> str:
    identifier = node.Identifier
    if isinstance(identifier, bytes):
        return f"b={base64.b64encode(identifier).decode()}"
    return f"{'s' if isinstance(identifier, str) else 'i' if isinstance(identifier, int) else 'g'}={identifier}"


def _unit(data: ua.DataValue | None) -> str:
    described = data.Value.Value if data and data.Value else None
    return (described.DisplayName.Text or "") if isinstance(described, ua.EUInformation) else ""
