"""The states of a connection, and the moves between them.

    AWAITING_LOGON ──> LOGGED_ON ──> FINISHING ──> LOGGING_OFF ──> DRAINING ──> SHUT ──> CLOSED

Leaving LOGGED_ON is the logoff, at which the client's disconnect rule applies, whichever state comes next.
The states after it only settle what the client had sent, and let the last replies reach it. Any of them can
be skipped, and none is ever returned to.
"""

from enum import Enum, auto


class ConnectionState(Enum):
    AWAITING_LOGON = auto()
    LOGGED_ON = auto()
    FINISHING = auto()  # its stream has ended, and the logoff could not wait for the work before the end
    LOGGING_OFF = auto()  # waiting a moment for the client's reply to our logout
    DRAINING = auto()  # sending what is left to send, and reading nothing more
    SHUT = auto()  # everything is sent, and our side is closed
    CLOSED = auto()


AWAITING_LOGON, LOGGED_ON, FINISHING, LOGGING_OFF, DRAINING, SHUT, CLOSED = ConnectionState

MOVES = {
    AWAITING_LOGON: {LOGGED_ON, DRAINING, CLOSED},
    LOGGED_ON: {FINISHING, LOGGING_OFF, DRAINING, CLOSED},
    FINISHING: {LOGGING_OFF, DRAINING, CLOSED},
    LOGGING_OFF: {DRAINING, CLOSED},
    DRAINING: {SHUT, CLOSED},
    SHUT: {CLOSED},
    CLOSED: set(),
}
