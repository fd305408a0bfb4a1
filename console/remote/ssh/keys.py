"""The private keys that are made when they are first needed: the host's, and a desk's for a first try."""

from pathlib import Path

import asyncssh

from console.remote.private_file import make_private, write_private
from console.remote.ssh.command_line import DESK_KEY, HOST_KEY, KNOWN_HOSTS
from mock_exchange.basics.errors import PitwatchError
from mock_exchange.config.keys import key_of
from mock_exchange.control.client import ControlClient
from mock_exchange.control.verbs import Grant
from mock_exchange.control.verbs.access import Keyring, Keys, Untouched


def public_line(key: asyncssh.SSHKey) -> str:
    return key_of(key.export_public_key().decode(errors="replace"))


def host_key(folder: Path) -> asyncssh.SSHKey:
    path = folder / HOST_KEY
    if not path.exists():
        write_private(path, asyncssh.generate_private_key("ssh-ed25519").export_private_key())
    key = _read(path)
    write_private(folder / KNOWN_HOSTS, f"* {public_line(key)}\n".encode())
    return key


async def first_desk(folder: Path) -> str | None:
    """The operator whom the folder's desk key lets in.

    It is made and granted at most once. Its file, or a grant or revocation on the record, shows that
    a venue which nobody can log in to is so by choice.
    """
    path = folder / DESK_KEY
    async with ControlClient(folder) as exchange:
        keyring = await exchange.ask(Keys())
        if path.exists():
            holder = keyring.holders.get(public_line(_read(path)))
            return holder.name if holder else None
        name = _vacant_desk(keyring)
        if name is None or not await exchange.ask(Untouched()):
            return None
        key, draft = asyncssh.generate_private_key("ssh-ed25519"), path.with_suffix(".ungranted")
        write_private(draft, key.export_private_key())
        await exchange.ask(Grant(operator=name, role="desk", key=public_line(key), reason="first start"))
        draft.replace(path)
        return name


def _vacant_desk(keyring: Keyring) -> str | None:
    if not keyring.operators:
        return "desk"
    desks = (operator.name for operator in keyring.operators if operator.role == "desk")
    return None if keyring.holders else next(desks, None)


def _read(path: Path) -> asyncssh.SSHKey:
    make_private(path)
    try:
        return asyncssh.read_private_key(path)
    except ValueError:
        raise PitwatchError(f"{path} is not an unencrypted private key; restore it, or remove it") from None
