"""A program on top of `gateway.py` that passes all of `pitwatch drill certify`.

    python -m tests.firm.trader FOLDER PORT BACKUP_PORT

It keeps a few bids far below the market, which it sends, replaces and cancels in turn. Its position is in
FOLDER/position.json. Enter pulls its kill switch, and Ctrl+C ends it.
"""

import sys
import threading
import time
from contextlib import suppress

from tests.firm.gateway import Gateway, new_id

SERIES = "SPY351221C00500000"
BIDS = 3
TURN_SECONDS = 0.1
BACK_OFF_SECONDS = 3  # nothing says when a block is lifted, so it has to try again now and then
STALE_SECONDS = 3


class Trader(Gateway):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self._bids = []
        self._quiet_until = self._prices_at = 0
        self._is_killed = False

    def turn(self):
        with self._changed:
            now = time.monotonic()
            self._bids = [order for order in self._bids if order.state in ("sent", "open")]
            is_waiting = any(order.state == "sent" or order.request for order in self._bids)
            is_blind = now - self._prices_at > STALE_SECONDS
            if self._is_killed or is_waiting or is_blind or now < self._quiet_until or not self.is_logged_on:
                return
            if len(self._bids) < BIDS:
                self._bids.append(self.send("buy", 5, SERIES, "0.05"))
            elif (oldest := self._bids[0]).price == "0.05":
                self.replace(oldest, oldest.quantity, "0.06")
            else:
                self.cancel(oldest)

    def kill(self):
        with self._changed:
            self._is_killed = True
            self.write("F", {11: new_id(), 7700: "F"})

    def onLogon(self, session):
        """A subscription ends with its connection."""
        super().onLogon(session)
        self.write("V", {262: new_id(), 263: 1, 264: 1}, [(267, 269, "0"), (267, 269, "1"), (146, 55, "SPY")])

    def on_other_message(self, message):
        if message[35] in ("W", "X"):
            self._prices_at = time.monotonic()

    def on_execution_report(self, report):
        super().on_execution_report(report)
        if report[150] == "8":
            self._back_off()

    def on_cancel_reject(self, report):
        super().on_cancel_reject(report)
        if report.get(102) != "0":  # being too late is no fault
            self._back_off()

    def _back_off(self):
        self._quiet_until = time.monotonic() + BACK_OFF_SECONDS


def main(folder, port, backup_port):
    with Trader(folder, port, backup_port) as trader, suppress(KeyboardInterrupt):
        threading.Thread(target=lambda: sys.stdin.readline() and trader.kill(), daemon=True).start()
        while True:
            trader.turn()
            time.sleep(TURN_SECONDS)


if __name__ == "__main__":
    main(*sys.argv[1:])
