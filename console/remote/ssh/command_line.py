"""The `ssh` commands that `serve` prints, and the files in the data folder that they name."""

import shlex
from pathlib import Path

HOST_KEY = "ssh_host_key"
DESK_KEY = "desk_key"
KNOWN_HOSTS = "known_hosts"

_LOOPBACK_FOR = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}


def reachable(host: str) -> str:
    """An address at which this machine reaches a server that listens on `host`."""
    return _LOOPBACK_FOR.get(host, host)


def ssh_command(name: str, host: str, port: int, *options: str) -> str:
    return shlex.join(["ssh", "-p", str(port), *options, f"{name}@{reachable(host)}"])


def first_try(name: str, host: str, port: int, folder: Path) -> str:
    """An `ssh` command that logs in with the folder's own key.

    It asks no question, and leaves ~/.ssh alone.
    """
    key = folder / DESK_KEY
    # `-i` looks for its file both before and after expanding each %, so no spelling of one would do.
    identity = ("-o", _option("IdentityFile", key)) if "%" in str(key) else ("-i", str(key))
    known_hosts = _option("UserKnownHostsFile", folder / KNOWN_HOSTS)
    return ssh_command(name, host, port, *identity, "-o", "IdentitiesOnly=yes", "-o", known_hosts)


def _option(name: str, path: Path) -> str:
    """OpenSSH splits and expands an option's value again, after the shell has."""
    value = str(path).replace("%", "%%")
    if any(char in value for char in " \t'\"\\#"):
        value = '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'
    return f"{name}={value}"
