"""Drop copies: FIX clients that are sent their firm's execution reports, from every protocol.

A copy is the report itself, posted to a second mailbox. So it has the same ExecID, is committed with the
original, and is recovered like any other report.
"""

from collections import defaultdict

from mock_exchange.config.model import Client, Config
from mock_exchange.engine.events import Accepted, Cancelled, Rejected, Replaced, Restated
from mock_exchange.gateways.delivery.reports import Cancels, Fill, Reply, Report, TradeBreak


def by_client(config: Config) -> dict[str, list[Client]]:
    """The drop copies of each trading client that has any."""
    of_firm = _by_firm(config)
    return {
        client.id: of_firm[client.firm]
        for client in config.clients
        if client.firm in of_firm and client.drop_copy == "off"
    }


def by_efid(config: Config) -> dict[str, list[Client]]:
    of_firm = _by_firm(config)
    return {efid: of_firm[firm.name] for firm in config.firms if firm.name in of_firm for efid in firm.efids}


def _by_firm(config: Config) -> dict[str, list[Client]]:
    of_firm = defaultdict(list)
    for client in config.clients:
        if client.drop_copy != "off":
            of_firm[client.firm].append(client)
    return of_firm


def wants(reader: Client, report: Report | Cancels) -> bool:
    """Whether a drop copy gets this report. It gets no repeats, and no answer that changes no order."""
    if reader.drop_copy == "fills":
        return type(report) in (Fill, TradeBreak)
    told = report.report if isinstance(report, Reply) else report
    if isinstance(told, Rejected):
        return told.request == "order"
    if isinstance(told, Cancels):
        return not told.again
    if isinstance(told, Restated):
        return told.occasion is None
    return isinstance(told, (Accepted, Fill, TradeBreak, Cancelled, Replaced))
