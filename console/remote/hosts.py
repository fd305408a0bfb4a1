"""Which requests are meant for this server.

There is no login, so a page from elsewhere must not be able to use a visitor's browser to reach it. Such a
page shows itself in the Origin header or, if it has pointed its own name at our address, in the Host header.
"""

import ipaddress
import re
from collections.abc import Collection

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+))(?::\d{1,5})?", re.ASCII)


def is_our_host(header: str, names: Collection[str], *, on_loopback: bool) -> bool:
    """The port is not compared, and beyond loopback nor is an address: a tunnel or a router changes both."""
    found = _HOST.fullmatch(header.lower())
    if not found:
        return False
    host = (found[1] or found[2]).removesuffix(".")
    if host == "localhost" or host in names:
        return True
    try:
        return ipaddress.ip_address(host).is_loopback or not on_loopback
    except ValueError:
        return False


def is_our_origin(origin: str | None, host: str) -> bool:
    """A browser always sends one with a WebSocket.

    Behind a proxy it may be https, and may have a port that the proxy has left out of the Host header.
    """
    any_port = "" if re.search(r":\d+\Z", host) else r"(?::\d{1,5})?"
    return origin is None or bool(
        re.fullmatch(f"https?://{re.escape(host)}{any_port}", origin, re.IGNORECASE)
    )
