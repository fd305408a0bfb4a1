"""The peer: a QuickFIX application, with its file store, that does nothing but acknowledge orders."""

import itertools
import sys

import quickfix as fix


class Acknowledger(fix.Application):
    numbers = itertools.count(1)

    def fromApp(self, order, session):
        report, number = fix.Message(), str(next(self.numbers))
        report.getHeader().setField(35, "8")
        for tag in (11, 55, 54):
            report.setField(tag, order.getField(tag))
        for tag, value in (
            (37, number),
            (17, number),
            (150, "0"),
            (39, "0"),
            (151, order.getField(38)),
            (14, "0"),
            (6, "0"),
        ):
            report.setField(tag, value)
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
