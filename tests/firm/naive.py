"""The twin of `gateway.py` that is right only on a good day. Each comment names a point that it fails."""

from collections import Counter

from tests.firm.gateway import Gateway


class NaiveGateway(Gateway):
    def __init__(self, folder, port, backup_port, **options):
        super().__init__(folder, port, port, **options)  # failover: it knows of one port
        self._working = {}
        self._position = Counter()

    @property
    def position(self):
        return dict(self._position)

    def cancel(self, order):
        del self._working[order.id]  # fill-crosses-cancel: it is not cancelled yet
        super().cancel(order)

    def replace(self, order, quantity, price):
        del self._working[order.id]  # fill-crosses-replace: until the answer, fills bear this id
        super().replace(order, quantity, price)

    def on_execution_report(self, report):
        kind, name = report[150], report[11]
        if report.get(43) == "Y":  # gap: a possible duplicate may be the only copy
            return
        if kind in "05":  # fill-before-ack: an order can trade before this
            self._working[name] = self.orders[name]
            self.orders[name].state = "open"
        elif kind == "4":  # late-fill: a fill may still be on its way
            self._working.pop(name, None)
        elif kind == "F" and (order := self._working.get(name)):  # bust: only fills are read
            # partial-fills: CumQty is a running total. repeated-fill: the ExecID is not looked at
            self._position[order.series] += int(report[14]) * (1 if order.side == "buy" else -1)
