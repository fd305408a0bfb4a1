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
    """A browser always sends one with a WebSocket. It may be https, behind a proxy."""
    return origin is None or origin.lower() in (f"http://{host.lower()}", f"https://{host.lower()}")
