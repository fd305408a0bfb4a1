"""The one table of operator verbs. It serves the shell, the console, SSH and drills.

To add a verb, subclass `Verb`, `TableVerb` or `Action` in a module of this package, and put it in the table.
Its fields are its command line and its docstring is its help.
"""

# mypy: implicit-reexport

from typing import Any

from mock_exchange.control.verb import Action as Action
from mock_exchange.control.verb import Verb
from mock_exchange.control.verbs.access import Keys, RecordAccess, Untouched
from mock_exchange.control.verbs.alerts import Ack, Alerts
from mock_exchange.control.verbs.blocks import Blocks, Reset, Unblock
from mock_exchange.control.verbs.breaks import Adjust, Bust
from mock_exchange.control.verbs.clients import Client, ClientInBrief, Clients
from mock_exchange.control.verbs.days import EndDay, NextDay
from mock_exchange.control.verbs.errors import Errors, Review, Verdicts
from mock_exchange.control.verbs.events import Event, Events
from mock_exchange.control.verbs.evidence import Messages, Order
from mock_exchange.control.verbs.exercises import Answer, Debrief, Exercise, Narrate
from mock_exchange.control.verbs.failover import Failover
from mock_exchange.control.verbs.firms import Firms, History
from mock_exchange.control.verbs.follow import Follow
from mock_exchange.control.verbs.halts import Halt, Halts, Resume
from mock_exchange.control.verbs.handover import Handover
from mock_exchange.control.verbs.heartbeats import Ping
from mock_exchange.control.verbs.incidents import Close, Incidents, Note, Own
from mock_exchange.control.verbs.ledger import Positions, Trades
from mock_exchange.control.verbs.limits import Limits
from mock_exchange.control.verbs.links import Fault, Logoff, Probe
from mock_exchange.control.verbs.market import Book, Chain, Market, Series
from mock_exchange.control.verbs.observe import Observe, Settings
from mock_exchange.control.verbs.operators import Grant, Operators, Revoke
from mock_exchange.control.verbs.reference import Reference
from mock_exchange.control.verbs.reload import Reload
from mock_exchange.control.verbs.report import Report
from mock_exchange.control.verbs.requests import RequestUnblock
from mock_exchange.control.verbs.resting import Orders, Quotes
from mock_exchange.control.verbs.scripts import Fill, Release, Script, Scripts
from mock_exchange.control.verbs.servers import Servers
from mock_exchange.control.verbs.settings import Limit, Set
from mock_exchange.control.verbs.simulated import Misbehave, Move
from mock_exchange.control.verbs.status import Completions, Playback, Status
from mock_exchange.control.verbs.stopping import Block, Engage, Kill
from mock_exchange.control.verbs.symbols import Symbols
from mock_exchange.control.verbs.table_verb import TableVerb as TableVerb
from mock_exchange.control.verbs.trading import Cancel

# In the order that help lists them.
_TABLE: tuple[type[Verb[Any]], ...] = (
    *(Status, Incidents, Alerts, Servers, Handover),
    *(Firms, Clients, Client, Orders, Quotes, Market, Series, Chain, Book, Trades, Positions),
    *(Symbols, Blocks, Halts, Limits, Events, Event, Report),
    *(Own, Note, Close),
    *(Ack, Kill, Block, Unblock, RequestUnblock, Engage, Reset, Cancel),
    *(Logoff, Ping, Fault, Misbehave, Move, Set, Limit),
    *(Halt, Resume, EndDay, NextDay, Failover, Reload),
    *(Reference, Errors, Review, Bust, Adjust),
    *(Exercise, Answer, Debrief),
    *(Script, Scripts, Release, Fill, Messages, Order),
    *(Operators, Grant, Revoke),
    *(Verdicts, Completions, Follow, History, Playback, Probe, Observe, Settings),
    *(ClientInBrief, Narrate, Keys, RecordAccess, Untouched),
)
VERBS = {verb.name: verb for verb in _TABLE}
