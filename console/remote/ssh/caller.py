"""One SSH connection: who it is, and what it may ask for."""

import asyncio
import logging
from contextlib import suppress
from typing import Literal

import asyncssh

from console.remote.ssh.door import Door
from console.remote.ssh.keys import public_line
from console.remote.ssh.session import Session
from mock_exchange.basics.text import excerpt
from mock_exchange.config.checks import GUEST
from mock_exchange.control.verbs.access import Note
from mock_exchange.control.views import Identity

MAX_SESSIONS = 10  # OpenSSH's own default
MAX_REFUSALS = 50  # each goes on the record
GOODBYE_SECONDS = 1

log = logging.getLogger("pitwatch")


class Caller(asyncssh.SSHServer):
    def __init__(self, door: Door) -> None:
        self.door = door
        self.operator: Identity | None = None  # once authenticated, only a guest has none
        self.sessions: set[Session] = set()
        self.logins: set[Session] = set()  # the sessions that hold a place
        self.dismissed: str | None = None  # why, if it is
        self._name: str | None = None
        self._key = ""
        self._authenticated = self._gone = False
        self._refusals = 0
        self._deadline: asyncio.TimerHandle | None = None
        self._dismissal: asyncio.Task[None] | None = None

    def connection_made(self, conn: asyncssh.SSHServerConnection) -> None:
        self._connection = conn
        self.address: str = (conn.get_extra_info("peername") or ["an unknown address"])[0]
        self.writable: asyncio.Event = conn.get_extra_info("writable")
        self._review()
        self.door.arrive(self)

    def connection_lost(self, exc: Exception | None) -> None:
        if self._name is not None and not self._authenticated:
            log.warning("refused %s from %s: no valid key", excerpt(self._name, 32), self.address)
        self._gone = True
        self._review()

    # Who it is

    def begin_auth(self, username: str) -> bool:
        self._name = username
        return not (username == GUEST and self.door.settings.guests)

    def public_key_auth_supported(self) -> bool:
        return True

    def validate_public_key(self, username: str, key: asyncssh.SSHKey) -> bool:
        self._key = public_line(key)  # the last one offered is the one whose signature is then checked
        return self.door.holder(username, self._key) is not None

    def auth_completed(self) -> None:
        self._authenticated = True
        self._name = self._connection.get_extra_info("username")
        self.check_key()
        self._review()

    def check_key(self) -> None:
        if self._authenticated and self._name and self._name != GUEST:
            if holder := self.door.holder(self._name, self._key):
                self.operator = holder
            else:
                self.dismiss("your key has been revoked")

    # What it may ask for

    def session_requested(self) -> Session:
        if self.dismissed or len(self.sessions) >= MAX_SESSIONS:
            why = self.dismissed or f"a connection may have {MAX_SESSIONS} sessions"
            raise asyncssh.ChannelOpenError(asyncssh.OPEN_ADMINISTRATIVELY_PROHIBITED, why)
        self.sessions.add(session := Session(self))
        return session

    def connection_requested(self, dest_host: str, dest_port: int, orig_host: str, orig_port: int) -> bool:
        return self.refuse("forwarding")

    def server_requested(self, listen_host: str, listen_port: int) -> bool:
        return self.refuse("forwarding")

    def unix_connection_requested(self, dest_path: str) -> bool:
        return self.refuse("forwarding")

    def unix_server_requested(self, listen_path: str) -> bool:
        return self.refuse("forwarding")

    def refuse(self, what: str) -> Literal[False]:
        self._refusals += 1
        if self._refusals <= MAX_REFUSALS:
            self.note("refused", f"was refused {what}")
        else:
            self.dismiss("too many requests were refused")
        return False

    def note(self, kind: Literal["login", "logout", "refused"], text: str) -> None:
        """Nothing that a guest does reaches the real exchange, not even its record."""
        if self.operator:
            self.door.record(Note(kind=kind, who=self.operator, text=text))
        else:
            log.info("a guest %s", text)

    # Coming and going

    @property
    def waiting(self) -> bool:
        return not (self.logins or self._gone)

    def take_place(self, session: Session) -> None:
        self.door.check_room(self.operator)
        self.logins.add(session)
        self._review()

    def leave_place(self, session: Session) -> None:
        self.logins.discard(session)
        self._review()
        self.door.thin_out()

    def dismiss(self, why: str) -> asyncio.Task[None]:
        """End its logins, with the reason on their screens, and then the connection."""
        if self._dismissal is None:
            self.dismissed, self._dismissal = why, asyncio.create_task(self._see_out(why))
        return self._dismissal

    def hang_up(self, why: str) -> None:
        self._gone = True
        self._connection.disconnect(asyncssh.DISC_BY_APPLICATION, why)

    async def _see_out(self, why: str) -> None:
        if endings := [session.dismiss(why) for session in self.logins]:
            await asyncio.gather(*endings)
            with suppress(TimeoutError):  # OpenSSH drops what it has yet to print if it is cut off
                await asyncio.wait_for(self._connection.wait_closed(), GOODBYE_SECONDS)
        self.hang_up(why)

    def _review(self) -> None:
        """Only an operator may stay connected with no login, as a shared connection does between verbs."""
        if self.operator or not self.waiting:
            if self._deadline:
                self._deadline.cancel()
            self._deadline = None
        elif self._deadline is None:
            self._deadline = asyncio.get_running_loop().call_later(
                self.door.limits.login_seconds, self.hang_up, "no login in time"
            )
        if self._gone and not self.logins and self in self.door.callers:
            self.door.callers.remove(self)
