"""The socket that the dashboard and the API listen on."""

import errno
import ipaddress
import socket

from heliowatch.errors import HeliowatchError


def listen(host: str, port: int, option: str = "--port") -> socket.socket:
    """Called before anything else starts, so that a taken port is reported at once."""
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise HeliowatchError(f"Port {port} is taken. Stop what is using it, or give another {option}.") from error
        cause = (error.strerror or "").partition(" (while")[0]
        raise HeliowatchError(f"Cannot listen on {host}:{port}: {cause}. Check --host and {option}.") from error
    except (TypeError, ValueError) as error:
        raise HeliowatchError(f"--host is an address such as 127.0.0.1, not {host[:80]!r}.") from error


def is_loopback(listener: socket.socket) -> bool:
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback


def address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
