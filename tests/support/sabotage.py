"""Making one of the exchange's handlers fail, once, as a bug in it would."""

from mock_exchange.engine import engine
from mock_exchange.engine.disconnect.heartbeat import Watchdog
from mock_exchange.engine.engine import Engine
from mock_exchange.gateways.boe.acceptor import BoeAcceptor
from mock_exchange.gateways.boe.quotes import Quotes
from mock_exchange.gateways.boe.session import BoeSession
from mock_exchange.gateways.cmi.acceptor import CmiAcceptor
from mock_exchange.gateways.cmi.session import CmiSession
from mock_exchange.gateways.delivery.units import UnitMailbox
from mock_exchange.gateways.fix.acceptor import FixAcceptor
from mock_exchange.gateways.fix.gap import Gap
from mock_exchange.gateways.fix.session import FixSession
from mock_exchange.gateways.session.deadlines import Deadlines
from mock_exchange.gateways.session.link import Link
from mock_exchange.gateways.session.outbox import Outbox

HANDLERS = [
    *(
        (acceptor, name)
        for acceptor in (FixAcceptor, CmiAcceptor, BoeAcceptor)
        for name in ("split", "accept")
    ),
    *(
        (session, name)
        for session in (FixSession, CmiSession)
        for name in ("start", "handle", "render", "send_heartbeat_request", "send_logout")
    ),
    *((BoeSession, name) for name in ("start", "handle", "render", "keep_alive", "send_logout")),
    *((Quotes, "acknowledge"), (UnitMailbox, "replay")),
    *((Engine, name) for name in ("submit", "cancel", "quote", "log_off")),
    *((Deadlines, name) for name in ("check", "heard", "evidence")),
    *((Link, "carry_in"), (Gap, "release"), (Outbox, "write_turn"), (Watchdog, "due"), (engine, "match")),
]


class Sabotage(Exception):
    pass


class Saboteur:
    def __init__(self):
        self._originals = {}

    def arm(self, handler, after):
        """It works so many more times, and then fails."""
        original = self._originals.setdefault(handler, getattr(*handler))
        calls = iter(range(after))

        def sabotaged(*arguments, **options):
            if next(calls, None) is None:
                setattr(*handler, original)
                raise Sabotage(handler[1])
            return original(*arguments, **options)

        setattr(*handler, sabotaged)

    def disarm(self):
        for handler, original in self._originals.items():
            setattr(*handler, original)
