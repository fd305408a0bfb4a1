"""A small order gateway on QuickFIX, as a firm might write one. It speaks FIX 4.4.

QuickFIX looks after the session: heartbeats, reconnecting, the backup port, and asking for what is lost in a
gap. The books are the gateway's own job, and four rules keep them right:

1. An order is recorded before it is sent, and is never forgotten. A fill can come before the acknowledgment,
   or after the cancel.
2. An order answers to every ClOrdID that it has had. A fill can cross a replace, and then bears the old id.
3. A report counts once, by its ExecID. Its flags say only that it may have come before, not that it has.
4. The position is the sum of the fills that stand. A bust removes one, and a correction replaces one.

`naive.py` breaks each of them.
"""

import json
import sys
import threading
import uuid
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

import quickfix as fix

SETTINGS = """
[DEFAULT]
ConnectionType=initiator
HeartBtInt=5
ReconnectInterval={reconnect_seconds}
StartTime={day_starts}
EndTime={day_starts}
FileStorePath={folder}/store
DataDictionary={prefix}/share/quickfix/FIX44.xml
SocketConnectHost=127.0.0.1
SocketConnectPort={ports[0]}
SocketConnectHost1=127.0.0.1
SocketConnectPort1={ports[1]}

[SESSION]
BeginString=FIX.4.4
SenderCompID={client}
TargetCompID=PITWATCH
"""
ENDINGS = {"2": "filled", "4": "cancelled", "8": "rejected", "C": "expired"}  # by OrdStatus
PATIENCE_SECONDS = 30


@dataclass
class Order:
    id: str  # the ClOrdID that the exchange last agreed to
    series: str
    side: str
    quantity: int
    price: str
    state: str = "sent"  # then "open", and at last one of ENDINGS
    request: str | None = None  # the id of a cancel or replace that has not been answered
    reason: str = ""  # for its latest reject, or for a cancel that we did not ask for
    fills: dict = field(default_factory=dict)  # those that stand: (quantity, price) by ExecID

    @property
    def filled(self):
        return sum(quantity for quantity, _ in self.fills.values())


class Gateway(fix.Application):
    """It runs while it is entered as a context, and keeps its position in `position_file`."""

    def __init__(self, folder, port, backup_port, client="YOUR-FIX1", reconnect_seconds=1):
        super().__init__()
        self.orders = {}  # by every ClOrdID that each has had
        self.logons, self.is_logged_on = 0, False
        self.position_file = Path(folder, "position.json")
        self._exec_ids = set()
        self._session = fix.SessionID("FIX.4.4", client, "PITWATCH")
        self._settings = Path(folder, "gateway.cfg")
        self._settings.write_text(
            SETTINGS.format(
                client=client,
                ports=(port, backup_port),
                folder=folder,
                prefix=sys.prefix,
                # QuickFIX starts its numbers again at this time, which must not come during a test.
                day_starts=f"{datetime.now(UTC) - timedelta(hours=12):%H:%M:%S}",
                reconnect_seconds=reconnect_seconds,
            )
        )
        self._changed = threading.Condition()  # its lock guards the books, and QuickFIX too
        self._stopping = threading.Event()

    # Trading

    def send(self, side, quantity, series, price, *, good_till_cancel=False):
        order = Order(new_id(), series, side, quantity, price)
        time_in_force = 1 if good_till_cancel else 0
        self._request("D", order, order.id, {38: quantity, 40: 2, 44: price, 59: time_in_force})
        return order

    def cancel(self, order):
        order.request = new_id()
        self._request("F", order, order.request, {41: order.id})

    def replace(self, order, quantity, price):
        order.request = new_id()
        self._request("G", order, order.request, {41: order.id, 38: quantity, 40: 2, 44: price})

    def ask_status(self, order):
        """For an order that has gone unanswered. Sending it again might trade it twice."""
        self._request("H", order, order.id, {})

    @property
    def position(self):
        """Contracts bought less sold, by series."""
        position = Counter()
        with self._changed:
            for order in {id(order): order for order in self.orders.values()}.values():
                position[order.series] += order.filled if order.side == "buy" else -order.filled
        return {series: net for series, net in position.items() if net}

    def wait_until(self, holds):
        with self._changed:
            assert self._changed.wait_for(holds, PATIENCE_SECONDS), f"it never came to pass: {self.orders}"

    def _request(self, kind, order, request_id, fields):
        with self._changed:
            self.orders[request_id] = order  # rules 1 and 2
            self.write(kind, {11: request_id, 55: order.series, 54: 1 if order.side == "buy" else 2} | fields)

    # The books

    def on_execution_report(self, report):
        order, kind = self.orders.get(report[11]), report[150]
        if order is None:  # from before this program started. A real gateway would have stored its orders
            return
        if kind != "I":  # a status is not news, and has no ExecID of its own
            if report[17] in self._exec_ids:  # rule 3
                return
            self._exec_ids.add(report[17])

        if kind in "GH":  # rule 4: a correction or a bust names the fill, which may not have come yet
            order.fills.pop(report[19], None)
            self._exec_ids.add(report[19])
        if kind in "FG":
            order.fills[report[17]] = int(report[32]), report[31]
        if kind == "5":
            order.id, order.quantity, order.price = report[11], int(report[38]), report[44]
        if kind in "45" and report[11] == order.request:
            order.request = None
        if order.state not in ENDINGS.values():  # a report that comes late must not reopen it
            order.state, order.reason = ENDINGS.get(report[39], "open"), report.get(58, order.reason)

    def on_cancel_reject(self, report):
        """The order stays as it was. If it has filled, the fill says so."""
        if order := self.orders.get(report[11]):
            order.request, order.reason = None, report.get(58, "")

    def on_other_message(self, message):
        pass

    def _report_position(self):
        """By renaming, so that a reader never sees half of it."""
        draft = self.position_file.with_suffix(".tmp")
        draft.write_text(json.dumps(self.position))
        draft.replace(self.position_file)

    # QuickFIX

    def __enter__(self):
        self._report_position()
        settings = fix.SessionSettings(str(self._settings))
        self._initiator = fix.SocketInitiator(self, fix.FileStoreFactory(settings), settings)
        self._thread = threading.Thread(target=self._poll)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join()
        self._initiator.stop(True)
        del self._initiator  # which frees the session's name for another gateway in this process

    def _poll(self):
        """QuickFIX's own thread would take up to a second to reconnect or to stop, in every test."""
        while not self._stopping.wait(0.001):
            with self._changed:
                self._initiator.poll()
                self._changed.notify_all()

    def write(self, kind, fields, groups=()):
        message = fix.Message()
        message.getHeader().setField(35, kind)
        for tag, value in fields.items():
            message.setField(tag, str(value))
        for count_tag, tag, value in groups:
            entry = fix.Group(count_tag, tag)
            entry.setField(tag, value)
            message.addGroup(entry)
        with self._changed:
            fix.Session.sendToTarget(message, self._session)

    def fromApp(self, message, session):
        pairs = (pair.partition("=") for pair in message.toString().split("\x01") if pair)
        fields = {int(tag): value for tag, _, value in pairs}
        if fields[35] == "8":
            self.on_execution_report(fields)
            self._report_position()
        elif fields[35] == "9":
            self.on_cancel_reject(fields)
        else:
            self.on_other_message(fields)

    def toAdmin(self, message, session):
        if message.getHeader().getField(35) == "A":
            message.setField(8013, "Y")  # cancel our day orders if the link dies

    def onLogon(self, session):
        self.logons, self.is_logged_on = self.logons + 1, True

    def onLogout(self, session):
        self.is_logged_on = False

    def onCreate(self, session): ...
    def fromAdmin(self, message, session): ...
    def toApp(self, message, session): ...


def new_id():
    return uuid.uuid4().hex[:12]
