"""One SSH connection: who it is, and what it may ask for."""

import asyncio
import logging
from contextlib import suppress
from typing import Literal

import asyncssh

from console.remote.capacity import LoginSlots, PendingConnections
from console.remote.messages import Guest, Operator, Settings
from console.remote.ssh.keys import public_line
from console.remote.ssh.operators import Operators
from console.remote.ssh.session import ServeSession, Session
from mock_exchange.basics.text import excerpt
from mock_exchange.config.checks import GUEST
from mock_exchange.control.answers.status import Identity
from mock_exchange.control.verbs.access import RecordAccess

MAX_SESSIONS = 10  # OpenSSH's own default
MAX_REFUSALS = 50  # each goes on the record
GOODBYE_SECONDS = 1

log = logging.getLogger("pitwatch.ssh")


class Connection(asyncssh.SSHServer):
    """A subclass says who may come in, and what a session is."""

    def __init__(
        self, slots: LoginSlots, pending: PendingConnections, connections: set["Connection"]
    ) -> None:
        self.slots = slots
        self._pending = pending
        self._connections = connections
        self.operator: Identity | None = None  # once authenticated, only a guest or a trainee has none
        self.sessions: set[Session] = set()
        self.logins: set[Session] = set()  # the sessions that have a process
        self.dismissed: str | None = None  # why, if it is
        self._gone = False
        self._refusals = 0
        self._dismissal: asyncio.Task[None] | None = None

    def connection_made(self, conn: asyncssh.SSHServerConnection) -> None:
        self._ssh = conn
        self.address: str = (conn.get_extra_info("peername") or ["an unknown address"])[0]
        self.writable: asyncio.Event = conn.get_extra_info("writable")
        self._connections.add(self)
        self._review()

    def connection_lost(self, exc: Exception | None) -> None:
        self._gone = True
        self._review()

    # Who it is

    @property
    def is_operator(self) -> bool:
        return self.operator is not None

    def new_session(self) -> Session:
        raise NotImplementedError

    # What it may ask for

    def session_requested(self) -> Session:
        if self.dismissed or len(self.sessions) >= MAX_SESSIONS:
            why = self.dismissed or f"a connection may have {MAX_SESSIONS} sessions"
            raise asyncssh.ChannelOpenError(asyncssh.OPEN_ADMINISTRATIVELY_PROHIBITED, why)
        self.sessions.add(session := self.new_session())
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
        log.info("somebody at %s %s", self.address, text)

    # Coming and going

    def login_started(self, session: Session) -> None:
        self.logins.add(session)
        self._review()

    def login_ended(self, session: Session) -> None:
        self.logins.discard(session)
        self._review()

    def session_closed(self, session: Session) -> None:
        self.sessions.discard(session)

    def dismiss(self, why: str) -> asyncio.Task[None]:
        """End its logins, with the reason on their screens, and then the connection."""
        if self._dismissal is None:
            self.dismissed, self._dismissal = why, asyncio.create_task(self._end_logins_and_hang_up(why))
        return self._dismissal

    def hang_up(self, why: str) -> None:
        self._gone = True
        self._ssh.disconnect(asyncssh.DISC_BY_APPLICATION, why)

    async def _end_logins_and_hang_up(self, why: str) -> None:
        if endings := [session.dismiss(why) for session in self.logins]:
            await asyncio.gather(*endings)
            with suppress(TimeoutError):  # OpenSSH drops what it has yet to print if it is cut off
                await asyncio.wait_for(self._ssh.wait_closed(), GOODBYE_SECONDS)
        self.hang_up(why)

    def _review(self) -> None:
        if self.logins or self._gone:
            self._pending.discard(self)
        else:
            self._pending.add(self)
        if self._gone and not self.logins:
            self._connections.discard(self)


class ServeConnection(Connection):
    """To `pitwatch serve`: an operator, who has a key, or a guest."""

    def __init__(
        self,
        settings: Settings,
        operators: Operators,
        slots: LoginSlots,
        pending: PendingConnections,
        connections: set[Connection],
    ) -> None:
        super().__init__(slots, pending, connections)
        self._settings = settings
        self._operators = operators
        self._name: str | None = None
        self._key = ""
        self._authenticated = False

    def connection_lost(self, exc: Exception | None) -> None:
        if self._name is not None and not self._authenticated:
            log.warning("refused %s from %s: no valid key", excerpt(self._name, 32), self.address)
        super().connection_lost(exc)

    def begin_auth(self, username: str) -> bool:
        self._name = username
        return not (username == GUEST and self._settings.guests)

    def public_key_auth_supported(self) -> bool:
        return True

    def validate_public_key(self, username: str, key: asyncssh.SSHKey) -> bool:
        self._key = public_line(key)  # the last one offered is the one whose signature is then checked
        return self._operators.holder(username, self._key) is not None

    def auth_completed(self) -> None:
        self._authenticated = True
        self._name = self._ssh.get_extra_info("username")
        self.check_key()

    def check_key(self) -> None:
        if self._authenticated and self._name and self._name != GUEST:
            if holder := self._operators.holder(self._name, self._key):
                self.operator = holder
            else:
                self.dismiss("your key has been revoked")

    def new_session(self) -> Session:
        if self.operator:
            return ServeSession(self, Operator(self.operator.name, self._settings.data))
        return ServeSession(self, Guest(self._settings.limits.guest_minutes))

    def note(self, kind: Literal["login", "logout", "refused"], text: str) -> None:
        """Nothing that a guest does reaches the real exchange, not even its record."""
        if self.operator:
            self._operators.record(RecordAccess(kind=kind, who=self.operator, text=text))
        else:
            log.info("a guest %s", text)
