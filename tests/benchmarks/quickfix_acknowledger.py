"""The peer: a QuickFIX application, with its file store, that does nothing but acknowledge."""

import itertools
import sys

import quickfix as fix


def with_field_classes(order, report, number):
    """As QuickFIX's own examples are written."""
    order_id, symbol, side, quantity = fix.ClOrdID(), fix.Symbol(), fix.Side(), fix.OrderQty()
    for field in (order_id, symbol, side, quantity):
        order.getField(field)
    report.getHeader().setField(fix.MsgType(fix.MsgType_ExecutionReport))
    status = (fix.ExecType(fix.ExecType_NEW), fix.OrdStatus(fix.OrdStatus_NEW))
    amounts = (fix.LeavesQty(quantity.getValue()), fix.CumQty(0), fix.AvgPx(0))
    for field in (order_id, symbol, side, fix.OrderID(number), fix.ExecID(number), *status, *amounts):
        report.setField(field)


def with_bare_tags(order, report, number):
    """The fastest way that we found."""
    report.getHeader().setField(35, "8")
    for tag in (11, 55, 54):
        report.setField(tag, order.getField(tag))
    for tag, value in {
        37: number,
        17: number,
        150: "0",
        39: "0",
        151: order.getField(38),
        14: "0",
        6: "0",
    }.items():
        report.setField(tag, value)


def mass_quote(message, ack):
    """Reads each entry's five values by bare tag."""
    quote_set, entry = fix.Group(296, 302), fix.Group(295, 299)
    for set_number in range(1, int(message.getField(296)) + 1):
        message.getGroup(set_number, quote_set)
        for number in range(1, int(quote_set.getField(295)) + 1):
            quote_set.getGroup(number, entry)
            get = entry.getField
            get(55), get(132), get(133), get(134), get(135)
    ack.getHeader().setField(35, "b")
    ack.setField(117, message.getField(117))
    ack.setField(297, "0")


class Acknowledger(fix.Application):
    numbers = itertools.count(1)
    takes_quotes = "--quotes" in sys.argv
    fill_in = staticmethod(with_bare_tags if "--tuned" in sys.argv else with_field_classes)

    def fromApp(self, order, session):
        report = fix.Message()
        if self.takes_quotes:
            mass_quote(order, report)
        else:
            self.fill_in(order, report, str(next(self.numbers)))
        fix.Session.sendToTarget(report, session)

    def onCreate(self, session): ...
    def onLogon(self, session): ...
    def onLogout(self, session): ...
    def toAdmin(self, message, session): ...
    def fromAdmin(self, message, session): ...
    def toApp(self, message, session): ...


if __name__ == "__main__":
    application, settings = Acknowledger(), fix.SessionSettings("client.cfg")
    store = fix.FileStoreFactory(settings)
    initiator = fix.SocketInitiator(application, store, settings)
    initiator.start()
    sys.stdin.read()
