import socket

import pytest

from heliowatch.acquisition.problems import describe_outage
from heliowatch.errors import HeliowatchError


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (socket.gaierror(-2, "Name or service not known"), "No connection: the host's name is not known."),
        (ConnectionResetError(), "No connection: ConnectionResetError."),
        (HeliowatchError("The server wants a user."), "The server wants a user."),
    ],
)
def test_an_outage_is_a_sentence(error, words):
    assert describe_outage(error) == words
