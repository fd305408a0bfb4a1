"""OpenSSH public key lines, as far as the exchange needs to understand them."""

import base64
import binascii
import re

from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.text import excerpt

# Each type that the SSH server can check, with a pattern for the sizes of its fields.
_FIELDS = {
    "ssh-ed25519": "32",
    "ssh-ed448": "57",
    "ecdsa-sha2-nistp256": "8 65",
    "ecdsa-sha2-nistp384": "8 97",
    "ecdsa-sha2-nistp521": "8 133",
    "ecdsa-sha2-1.3.132.0.10": "12 65",
    "ssh-rsa": r"[1-9]\d* \d{2,}",
    "ssh-dss": r"\d+ \d+ \d+ \d+",
    "sk-ssh-ed25519@openssh.com": r"32 \d+",
    "sk-ecdsa-sha2-nistp256@openssh.com": r"8 65 \d+",
}
_MOST_FIELDS = 5


def key_of(line: str) -> str:
    """`type base64`, without the comment: two lines are the same key if this is the same."""
    if "PRIVATE KEY" in line or line.startswith("PuTTY-User-Key-File"):
        raise BadInput("that is a private key; give the public one, from the .pub file")
    if line.startswith("----") and "PUBLIC KEY" in line:
        how = "ssh-keygen -i -f FILE" if "SSH2" in line else "ssh-keygen -i -m PKCS8 -f FILE"
        raise BadInput(f"that public key is not in OpenSSH's one-line form; `{how}` converts it")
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


def require_usable(line: str) -> None:
    """Refuse a new key that could never log in. A key that an earlier release stored is not checked."""
    kind, encoded = key_of(line).split()
    if "-cert-" in kind:
        raise BadInput("that is a certificate, which cannot log in here; give the key's own .pub file")
    if kind not in _FIELDS:
        raise BadInput(f"a key of the type {excerpt(kind)} cannot log in here; use Ed25519, ECDSA or RSA")
    if not re.fullmatch(_FIELDS[kind], _field_sizes(base64.b64decode(encoded))):
        raise BadInput(f"that {kind} key is cut short or damaged; copy the whole line from its .pub file")


def _field_sizes(blob: bytes) -> str:
    """The sizes of the fields after the type. Each starts with its size, and the last must end the blob."""
    sizes: list[int] = []
    at = 0
    while at < len(blob) and len(sizes) < _MOST_FIELDS:
        sizes.append(int.from_bytes(blob[at : at + 4]))
        at += 4 + sizes[-1]
    return " ".join(map(str, sizes[1:])) if at == len(blob) else ""
