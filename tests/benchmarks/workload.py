"""The venue and the orders that every benchmark uses."""

import itertools
import json
import random
import time

from mock_exchange.gateways.fix import codec

SERIES = [(right, strike) for right in (0, 1) for strike in range(400, 650, 5)]  # 100 of them
UNDERLYINGS = [f"U{number:04}" for number in range(2_000)]
SERIES_A_MESSAGE = 20
TRIP_AT = 15  # contracts, so that lifting one offer trips the maker


def config(swarm=0, more=""):
    """Every control is on and counting, with limits too high to trip."""
    text = f"""
        [venue]
        underlyings = ["SPY"]
        [limits]
        open_orders = 2_000_000
        [[firms]]
        name = "Load"
        efids = ["LOAD"]
        daily_limits = {{ limit_gross = {10**12}, limit_net = {10**12} }}
        [[firms]]
        name = "Swarm"
        efids = ["SWRM"]
        market_maker = true
        [[clients]]
        id = "LOAD-FIX1"
        firm = "Load"
        api = "fix"
        efid = "LOAD"
        cancel_on_reject = true
        duplicate_protection = {{ count = 10_000, window_seconds = 1 }}
        [[risk_monitor]]
        efid = "LOAD"
        underlying = "SPY"
        measure = "volume"
        limit = {10**12}
        window_seconds = 5
        [[risk_monitor]]
        efid = "LOAD"
        measure = "notional"
        limit = {10**12}
    """
    client = '[[clients]]\nid = "S{:05}"\nfirm = "Swarm"\napi = "cmi2"\nefid = "SWRM"\n'
    return text + "".join(map(client.format, range(swarm))) + more


def orders(count, marketable=0.1, seed=1):
    """FIX bodies: bids from 3.80 to 3.99 and offers from 4.01 to 4.20, and some that cross."""
    luck = random.Random(seed)
    for number in range(count):
        (right, strike), buys = luck.choice(SERIES), luck.random() < 0.5
        away = -20 if luck.random() < marketable else luck.randint(1, 20)
        price = 400 - away if buys else 400 + away
        yield (
            f"11={seed}-{number}|21=1|55=SPY|167=OPT|541=20491217|201={right}|202={strike}|"
            f"54={1 if buys else 2}|38={luck.randint(1, 20)}|40=2|44={price / 100:.2f}|59=1|"
            "60=20490101-00:00:00|"
        )


def venue_config():
    """A venue of many underlyings on the default limits, with a market maker whose controls are counting."""
    client = '[[clients]]\nid = "{0}-FIX1"\nfirm = "{0}"\napi = "fix"\nefid = "{0}"\n'
    firm = '[[firms]]\nname = "{0}"\nefids = ["{0}"]\nmarket_maker = true\n'
    limit = '[[risk_monitor]]\nefid = "MAKR"\nmeasure = "{}"\nlimit = {}\nwindow_seconds = 5\n'
    return (
        f"[venue]\nunderlyings = {json.dumps(UNDERLYINGS)}\n"
        + "".join(firm.format(name) + client.format(name) for name in ("MAKR", "TAKR", "PING"))
        + limit.format("volume", TRIP_AT)
        + limit.format("notional", 10**12)
    )


def chain(count):
    """So many series: 10 expiries of 50 strikes, calls and puts, in each underlying."""
    series = (
        f"{underlying}49{month:02}17{right}{strike * 1_000:08}"
        for underlying in UNDERLYINGS
        for month in range(1, 11)
        for strike in range(400, 650, 5)
        for right in "CP"
    )
    return list(itertools.islice(series, count))


def two_sided(number, shift):
    """The bid and the offer in a chain's series of this number, each a price in cents and a size."""
    bid = 100 + number % 4_000 + shift
    return (bid, 10), (bid + 10, 20)


def mass_quotes(series, shift):
    """FIX bodies, each two-sided in 20 series."""
    for at in range(0, len(series), SERIES_A_MESSAGE):
        part, entries = series[at : at + SERIES_A_MESSAGE], ""
        for number, symbol in enumerate(part, at):
            (bid, bid_size), (ask, ask_size) = two_sided(number, shift)
            entries += f"299={number}|55={symbol}|132={bid / 100:.2f}|133={ask / 100:.2f}|"
            entries += f"134={bid_size}|135={ask_size}|"
        yield f"117={shift}-{at}|296=1|302=1|311={part[0][:-15]}|304={len(part)}|295={len(part)}|{entries}"


class Encoder:
    """Messages are made before the clock starts, so that the driver costs next to nothing."""

    def __init__(self, sender, target):
        self.sender, self.target, self.next_number = sender, target, 1

    def encode(self, kind, fields):
        now = codec.timestamp(time.time_ns())
        header = f"35={kind}|49={self.sender}|56={self.target}|34={self.next_number}|52={now}|"
        self.next_number += 1
        return codec.encode("FIX.4.4", (header + fields).replace("|", "\x01"))
