"""The states of a connection, and the moves between them.

    AWAITING_LOGON ──> LOGGED_ON ──> LOGGING_OFF ──> DRAINING ──> SHUT ──> CLOSED

Only a connection that is LOGGED_ON trades. Leaving that state is the logoff, at which the client's
disconnect rule applies, whichever state comes next. The states after it only let the last replies reach the
client. Any of them can be skipped, and none is ever returned to.
"""

from enum import Enum, auto


class ConnectionState(Enum):
    AWAITING_LOGON = auto()
    LOGGED_ON = auto()
    LOGGING_OFF = auto()  # waiting a moment for the client's reply to our logout
    DRAINING = auto()  # sending what is left to send, and reading nothing more
    SHUT = auto()  # everything is sent, and our side is closed
    CLOSED = auto()


AWAITING_LOGON, LOGGED_ON, LOGGING_OFF, DRAINING, SHUT, CLOSED = ConnectionState

MOVES = {
    AWAITING_LOGON: {LOGGED_ON, DRAINING, CLOSED},
    LOGGED_ON: {LOGGING_OFF, DRAINING, CLOSED},
    LOGGING_OFF: {DRAINING, CLOSED},
    DRAINING: {SHUT, CLOSED},
    SHUT: {CLOSED},
    CLOSED: set(),
}
