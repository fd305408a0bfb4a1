"""A bystander's longest wait while another client does something costly.

Each input is a function of a fresh exchange. Up to its `yield` it sets the scene, and the rest is measured.
`INPUTS="groups resend" make bench ONLY=lopsided` runs those whose names hold one of the words.
"""

import multiprocessing
import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

from tests.benchmarks.driver import CANCELLED, QUOTED, RUNS, Driver, logged_on, scratch, span
from tests.benchmarks.workload import chain
from tests.support.live import LiveVenue
from tests.support.peers import SocketPipe

MOST_SECONDS = 0.05
SERIES = chain(2_000)
FILLED, ECHOED = b"\x01150=F\x01", b"\x01112=t\x01"
INPUTS = []


def _on_cpu(pid):
    return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9


def wait_row(what, waits):
    """The target is for the clock. On a busy machine, the exchange's CPU time says whose fault a miss is."""
    by_clock, on_cpu = zip(*waits, strict=True)
    beside = f"in the exchange's CPU time {span(on_cpu, 'ms', 1e3)}"
    return what, span(by_clock, "ms", 1e3), beside, "", max(by_clock) <= MOST_SECONDS


def _ping(port, pid, asked):
    """In a process of its own, so that reading the maker's reports is no part of its wait."""
    driver = Driver(SocketPipe(port).socket, "PING-FIX1", "PITWATCH")
    driver.log_on()
    longest = 0, 0
    while True:
        message, began, used = driver.encoder.encode("1", "112=t|"), time.perf_counter(), _on_cpu(pid)
        driver.link.sendall(message)
        driver.read(ECHOED, 1)
        longest = max(longest[0], time.perf_counter() - began), max(longest[1], _on_cpu(pid) - used)
        if asked.poll(0.001):
            asked.recv()
            asked.send(longest)
            longest = 0, 0


@contextmanager
def pinging(live):
    """Gives a function that returns the longest wait for a TestRequest's reply since its last call.

    That is in seconds by the clock, and in seconds of the exchange's CPU time.
    """
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("spawn").Process(
        target=_ping, args=(live.fix_port, live.pid, theirs), daemon=True
    )
    process.start()

    def longest_wait():
        ours.send(None)
        assert ours.poll(60), "the exchange stopped answering"
        return ours.recv()

    try:
        longest_wait()
        yield longest_wait
    finally:
        process.kill()
        process.join()


def _config(more):
    firm = '[[firms]]\nname = "{0}"\nefids = ["{0}"]\nmarket_maker = true\n'
    client = '[[clients]]\nid = "{0}-FIX1"\nfirm = "{0}"\napi = "fix"\nefid = "{0}"\n'
    firms = "".join(firm.format(name) + client.format(name) for name in ("MAKR", "TAKR", "PING"))
    return f'[venue]\nunderlyings = ["U0000", "U0001"]\n{firms}{more}'


def _clients(count, firm, more=""):
    client = f'[[clients]]\nid = "{firm}-{{}}"\nfirm = "{firm}"\napi = "fix"\nefid = "{firm}"\n{more}\n'
    return "".join(map(client.format, range(count)))


def an_input(what, config=""):
    return lambda function: INPUTS.append((what, config, contextmanager(function), function.__name__))


def offers(driver, count, more=lambda number: "59=1|"):
    """One-lots at one price."""
    bodies = (f"11=o{each}|55={SERIES[0]}|54=2|38=1|40=2|44=1.00|{more(each)}" for each in range(count))
    driver.flood(driver.prepare(bodies))


def send(driver, kind, *bodies):
    driver.link.sendall(b"".join(driver.prepare(bodies, kind)))


def subscribe(driver):
    send(driver, "V", f"262=top|263=1|264=1|265=1|267=2|269=0|269=1|146=1|55={SERIES[0]}|")
    driver.read(b"\x0135=W\x01", 1)


def kill(live, maker, count):
    assert live.run("kill MAKR").orders == count
    maker.read(CANCELLED, count)


def sweep(live, maker, count, terms="44=1.00|"):
    """One order takes so many of the maker's offers. Returns the buyer."""
    offers(maker, count)
    taker = logged_on(live, "TAKR-FIX1")
    send(taker, "D", f"11=t|55={SERIES[0]}|54=1|38={count}|40=2|{terms}")
    for driver in (maker, taker):
        driver.read(FILLED, count)
    return taker


@an_input("ten small resends, after a sweep of 50,000 fills")
def resends(live, maker):
    taker = sweep(live, maker, 50_000)
    yield
    send(taker, "2", *(f"7={number}|16={number}|" for number in range(4_000, 44_000, 4_000)))
    taker.read(FILLED, 10)


@an_input("a resend of all of a sweep of 20,000 fills, each with a 2,000-byte Account")
def large_resend(live, maker):
    taker = sweep(live, maker, 20_000, f"44=1.00|1={'a' * 2_000}|")
    yield
    send(taker, "2", "7=1|16=0|")
    taker.read(FILLED, 20_000)


def wild_trades(live, maker, count):
    live.run(f"reference {SERIES[0]} 2.50 2.60")
    return sweep(live, maker, count, "44=2.60|")


def rule(live, line, parties, marker):
    """Both parties read at once, or one would be cut off as a slow reader."""
    count = len(live.run(line).trades)
    with ThreadPoolExecutor() as threads:
        list(threads.map(lambda driver: driver.read(marker, count), parties))


@an_input("a bust of 50,000 trades")
def bust(live, maker):
    taker = wild_trades(live, maker, 50_000)
    yield
    rule(live, "bust 1-50000", (maker, taker), b"\x01150=H\x01")


@an_input("listing 50,000 errors, and their review")
def review(live, maker):
    taker = wild_trades(live, maker, 50_000)
    yield
    assert len(live.run("errors")) == len(live.run("review --dry-run").trades) == 50_000
    rule(live, "review", (maker, taker), b"\x01150=G\x01")


@an_input("a MassQuote of 2,000 series, from a maker with 5,000 custom groups")
def groups(live, maker):
    quote = "117=g|55={}|132=1.00|133=2.00|134=1|135=1|7699={}|"
    series = [f"U0000481217C{strike:05}000" for strike in range(1, 5_001)]
    maker.flood(maker.prepare(map(quote.format, series, range(1, 5_001)), "S"), QUOTED)
    entries = "".join(f"299=e|55={each}|132=1.00|133=2.00|134=1|135=1|" for each in series[:2_000])
    yield
    maker.flood(maker.prepare([f"117=q|296=1|302=1|311=U0000|304=2000|295=2000|{entries}"], "i"), QUOTED)


@an_input("a kill of 100,000 orders in a series that has a subscriber")
def subscribed_kill(live, maker):
    offers(maker, 100_000)
    subscribe(logged_on(live, "TAKR-FIX1"))
    yield
    kill(live, maker, 100_000)


@an_input("orders that join 100,000 at one price, which has a subscriber")
def deep_price(live, maker):
    offers(maker, 100_000)
    subscribe(logged_on(live, "TAKR-FIX1"))
    yield
    maker.round_trips(
        maker.prepare(f"11=n{each}|55={SERIES[0]}|54=2|38=1|40=2|44=1.00|" for each in range(200))
    )


@an_input("a flood of trades in a series that has 500 subscribers", _clients(500, "TAKR"))
def subscribers(live, maker):
    for number in range(500):
        subscribe(logged_on(live, f"TAKR-{number}"))
    yield
    bodies = (f"11=o{each}|55={SERIES[0]}|54={each % 2 + 1}|38=1|40=2|44=1.00|" for each in range(20_000))
    maker.flood(maker.prepare(bodies))


@an_input("the audit trail fills a 100 MB journal", "[journal]\nmax_megabytes = 100\n")
def audit_trail(live, maker):
    yield
    for _ in range(30):
        maker.flood(maker.prepare(["11=k|7700=FS|"] * 10_000, "F"), b"\x01150=M\x01")


@an_input("a kill of 60,000 orders, each with its own GTD time")
def good_till(live, maker):
    start = datetime.now(UTC) + timedelta(days=1)
    offers(maker, 60_000, lambda number: f"59=6|126={start + timedelta(seconds=number):%Y%m%d-%H:%M:%S}|")
    yield
    kill(live, maker, 60_000)


@an_input("the day ends for half of 60,000 orders, each with its own GTD time")
def good_till_tonight(live, maker):
    live.run("next-day")  # or, late in the day, the first of these times would have passed
    start = datetime.now(UTC).replace(hour=23, minute=59, second=59) + timedelta(days=1, seconds=-2_999.9)
    times = (start + timedelta(seconds=number / 10) for number in range(60_000))
    offers(maker, 60_000, lambda _: f"59=6|126={next(times):%Y%m%d-%H:%M:%S.%f}"[:-3] + "|")
    yield
    maker.read(b"\x01150=C\x01", live.run("end-day").orders)


@an_input("a kill of 60,000 orders, each in its own custom group")
def grouped_kill(live, maker):
    offers(maker, 60_000, lambda number: f"7699={number + 1}|")
    yield
    kill(live, maker, 60_000)


@an_input("orders from a firm that has locked out 20,000 custom groups")
def blocks(live, maker):
    lockouts = (f"11=k|7700=FSL|7698=1|7699={group}|" for group in range(1, 20_001))
    maker.flood(maker.prepare(lockouts, "F"), b"\x01150=M\x01")
    assert live.run("status").blocks == 20_000
    yield
    offers(maker, 20_000)


def _bid_just_after_a_kill(live, maker):
    taker = logged_on(live, "TAKR-FIX1")
    yield
    assert live.run("kill MAKR").orders == 100_000
    send(taker, "D", f"11=t|55={SERIES[0]}|54=1|38=1|40=2|44=2000.00|")
    maker.read(CANCELLED, 100_000)


@an_input("an order passes 100,000 at one price that have just been killed")
def passing_a_price(live, maker):
    offers(maker, 100_000)
    yield from _bid_just_after_a_kill(live, maker)


@an_input("an order passes 100,000 at as many prices that have just been killed")
def passing_prices(live, maker):
    bodies = (f"11=o{each}|55={SERIES[0]}|54=2|38=1|40=2|44={1 + each / 100:.2f}|" for each in range(100_000))
    maker.flood(maker.prepare(bodies))
    yield from _bid_just_after_a_kill(live, maker)


@an_input("a kill of a firm's 50 clients, each with 4,000 orders", _clients(50, "MAKR"))
def many_clients(live, maker):
    drivers = [logged_on(live, f"MAKR-{number}") for number in range(50)]
    for driver in drivers:
        offers(driver, 4_000)
    yield
    assert live.run("kill MAKR").orders == 200_000
    left = dict.fromkeys(drivers, 4_000)
    while left := {
        driver: count for driver, count in left.items() if count
    }:  # in turns: none may fall behind
        for driver in left:
            left[driver] -= driver.count(CANCELLED)


@an_input("100,000 status requests for an order with a 2,000-byte Account", "[journal]\nmax_megabytes = 16\n")
def statuses(live, maker):
    offers(maker, 1, lambda _: f"1={'a' * 2_000}|")
    yield
    maker.flood(maker.prepare([f"11=o0|55={SERIES[0]}|54=2|"] * 100_000, "H"), b"\x01150=I\x01")


def _longest_wait(config, measured):
    with scratch() as folder, LiveVenue(folder, _config(config)) as live, pinging(live) as longest:
        with measured(live, logged_on(live, "MAKR-FIX1")):
            time.sleep(0.5)  # for the snapshot that setting the scene has begun
            longest()
        return longest()


def lopsided():
    words = os.environ.get("INPUTS", "").split()
    for what, config, measured, name in INPUTS:
        if not words or any(word in name for word in words):
            waits = [_longest_wait(config, measured) for _ in range(RUNS)]
            yield wait_row(f"longest wait: {what}", waits)
