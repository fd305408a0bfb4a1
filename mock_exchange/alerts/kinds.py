"""The one table of the kinds of alert."""

from mock_exchange.alerts.connections import Flapping, Logoff, RefusedLogon, WeakLink
from mock_exchange.alerts.kind import Kind
from mock_exchange.alerts.limits import Halt, JournalLog, NearLimit, Trip
from mock_exchange.alerts.rejects import ClientReject, RejectStorm
from mock_exchange.alerts.requests import UnblockRequest
from mock_exchange.alerts.runaway import Runaway

_TABLE: tuple[type[Kind], ...] = (
    Runaway,
    Halt,
    Logoff,
    Flapping,
    Trip,
    JournalLog,
    ClientReject,
    UnblockRequest,
    WeakLink,
    NearLimit,
    RejectStorm,
    RefusedLogon,
)
KINDS = {kind.name: kind for kind in _TABLE}
