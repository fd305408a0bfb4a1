"""A real QuickFIX initiator, as a program. It sends each line of stdin, and prints every message as JSON.

Never an acceptor: QuickFIX's listens on every interface.
"""

import json
import os
import sys

import quickfix as fix

SUB_IDS = {"50", "57"}


def tell(what, message=None):
    text = message.toString().replace("\x01", "|") if message else ""
    os.write(1, json.dumps([what, text]).encode() + b"\n")


class Application(fix.Application):
    def __init__(self, logon_fields):
        super().__init__()
        self.logon_fields = logon_fields

    def onCreate(self, session):
        self.session = fix.SessionID(
            *(
                part().getValue()
                for part in (session.getBeginString, session.getSenderCompID, session.getTargetCompID)
            )
        )

    def onLogon(self, session):
        tell("logon")

    def onLogout(self, session):
        tell("logout")

    def add_sub_ids(self, message):
        """QuickFIX has no setting for these, so a program for Cboe sets them on each message."""
        for tag in self.logon_fields.keys() & SUB_IDS:
            message.getHeader().setField(int(tag), self.logon_fields[tag])

    def toAdmin(self, message, session):
        self.add_sub_ids(message)
        if message.getHeader().getField(35) == "A":
            for tag in self.logon_fields.keys() - SUB_IDS:
                message.setField(int(tag), self.logon_fields[tag])
        tell("out", message)

    def toApp(self, message, session):
        self.add_sub_ids(message)
        tell("out", message)

    def fromAdmin(self, message, session):
        tell("in", message)

    def fromApp(self, message, session):
        tell("in", message)


def main(settings_file, dictionary_file, logon_fields):
    application, settings = Application(json.loads(logon_fields)), fix.SessionSettings(settings_file)
    store, dictionary = fix.FileStoreFactory(settings), fix.DataDictionary(dictionary_file)
    initiator = fix.SocketInitiator(application, store, settings)
    initiator.start()
    for line in sys.stdin:
        # Parsed with the dictionary, so that repeating groups are built as groups.
        text = f"8=FIX.4.4|9=0|{line.strip()}10=000|".replace("|", "\x01")
        fix.Session.sendToTarget(fix.Message(text, dictionary, False), application.session)
    initiator.stop()
    os._exit(0)  # the bindings' destructors can crash as Python shuts down


if __name__ == "__main__":
    main(*sys.argv[1:])
