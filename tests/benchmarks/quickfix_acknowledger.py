"""The peer: a QuickFIX application, with its file store, that does nothing but acknowledge orders."""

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


class Acknowledger(fix.Application):
    numbers = itertools.count(1)
    fill_in = staticmethod(with_bare_tags if "--tuned" in sys.argv else with_field_classes)

    def fromApp(self, order, session):
        report = fix.Message()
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
