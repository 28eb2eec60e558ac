"""The socket that the dashboard and the API listen on."""

import errno
import ipaddress
import socket

from heliowatch.errors import HeliowatchError


def listen(host: str, port: int) -> socket.socket:
    """Called before anything else starts, so that a taken port is reported at once."""
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise HeliowatchError(f"Port {port} is taken. Stop what is using it, or give another --port.") from error
        raise HeliowatchError(f"Cannot listen on {host}:{port}: {error.strerror}. Check --host and --port.") from error


def is_loopback(listener: socket.socket) -> bool:
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback


def address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
