"""An OPC UA server builds the standard's 6,000 nodes at each start, which takes far longer than most tests do."""

import copy
import gc
from collections import UserDict
from functools import cache

from asyncua.server.address_space import AddressSpace, NodeManagementService
from asyncua.server.internal_server import InternalServer
from asyncua.server.standard_address_space.standard_address_space import fill_address_space


@cache
def _standard_nodes():
    space = AddressSpace()
    gc.disable()
    try:
        fill_address_space(NodeManagementService(space))
    finally:
        gc.freeze()  # they stay for good, and searching them would slow every later test
        gc.enable()
    return space._nodes


class _CopiedOnUse(UserDict):
    def __missing__(self, node):
        return self.data.setdefault(node, copy.deepcopy(_standard_nodes()[node]))

    def __contains__(self, node):
        return node in self.data or node in _standard_nodes()


def share_address_space(monkeypatch):
    """They are then built once, and each server gets its own copy of those that it touches."""

    async def load(server, shelf_file=None):
        server.aspace._nodes = _CopiedOnUse()

    monkeypatch.setattr(InternalServer, "load_standard_address_space", load)
