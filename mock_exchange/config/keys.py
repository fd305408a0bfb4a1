"""OpenSSH public key lines, as far as the exchange needs to understand them."""

import base64
import binascii

from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.text import excerpt


def key_of(line: str) -> str:
    """`type base64`, without the comment: two lines are the same key if this is the same."""
    if "PRIVATE KEY" in line:
        raise BadInput("that is a private key; give the public one, from the .pub file")
    kind, encoded, *_ = [*line.split(), "", ""]
    try:
        blob = base64.b64decode(encoded, validate=True)
    except (binascii.Error, ValueError):
        blob = b""
    # A key's blob starts with its own type. So a line with options fails too, as none would be honoured.
    header = len(kind).to_bytes(4) + kind.encode(errors="replace")
    if not kind or not blob.startswith(header) or blob == header:
        raise BadInput(f'"{excerpt(line, 40)}" is not a public key line such as "ssh-ed25519 AAAA... name"')
    return f"{kind} {base64.b64encode(blob).decode()}"


def key_lines(text: str) -> tuple[str, ...]:
    lines = (line.strip() for line in text.splitlines())
    return tuple(line for line in lines if line and not line.startswith("#"))
