import base64
import hashlib

ROLES = {
    "desk": 'role = "desk"',
    "alder": 'role = "firm"\nfirm = "Alder Markets"',
    "watcher": 'role = "viewer"',
}


def key_line(name):
    """Well formed, and different for each name. Nobody has its private half."""
    blob = b"\0\0\0\x0bssh-ed25519\0\0\0\x20" + hashlib.sha256(name.encode()).digest()
    return f"ssh-ed25519 {base64.b64encode(blob).decode()} {name}"


def with_operators(config):
    return config + "".join(
        f'\n[[operators]]\nname = "{name}"\n{role}\nkeys = ["{key_line(name)}"]\n'
        for name, role in ROLES.items()
    )
