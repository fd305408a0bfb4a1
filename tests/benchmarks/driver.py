"""The load driver: one FIX connection that sends ready-made orders and counts replies as bytes."""

import os
import select
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from tests.benchmarks import workload
from tests.support.live import LiveVenue
from tests.support.quickfix_peer import write_settings

ACCEPTED, CANCELLED, QUOTED = b"\x01150=0\x01", b"\x01150=4\x01", b"\x0135=b\x01"
PATIENCE_SECONDS = 60
IN_FLIGHT = 2_000
RUNS = int(os.environ.get("RUNS", "5"))  # of each figure that is given as a range
PREPARED_AT_ONCE = 200_000  # any more, and the last would be older than SendingTime allows


class Driver:
    def __init__(self, link, sender, target):
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        link.settimeout(PATIENCE_SECONDS)
        self.link = link
        self.encoder = workload.Encoder(sender, target)
        self._tail = b""

    def log_on(self):
        self.link.sendall(self.encoder.encode("A", "98=0|108=3600|141=Y|"))

    def prepare(self, bodies, kind="D"):
        return [self.encoder.encode(kind, body) for body in bodies]

    def count(self, marker):
        """Reads once."""
        data = self.link.recv(100_000)
        assert data, "the other side closed the connection"
        data, self._tail = self._tail[-len(marker) + 1 :] + data, (self._tail + data[-16:])[-16:]
        assert b"\x01150=8\x01" not in data, f"an order was rejected: {data[-300:]}"
        assert b"\x01368=" not in data, f"a quote was rejected: {data[-300:]}"
        assert b"\x0135=3\x01" not in data, f"a message was rejected: {data[-300:]}"
        return data.count(marker)

    def read(self, marker, count):
        while count > 0:
            count -= self.count(marker)

    def flood(self, messages, marker=ACCEPTED, in_flight=IN_FLIGHT):
        """Seconds until every one is answered."""
        began, sent, answered, unsent = time.perf_counter(), 0, 0, b""
        while answered < len(messages):
            if not unsent and sent - answered < in_flight:
                batch = messages[sent : sent + in_flight // 4]
                sent, unsent = sent + len(batch), b"".join(batch)
            readable, writable, _ = select.select(
                [self.link], [self.link] if unsent else [], [], PATIENCE_SECONDS
            )
            assert readable or writable, "nothing moved"
            if writable:
                unsent = unsent[self.link.send(unsent) :]
            if readable:
                answered += self.count(marker)
        return time.perf_counter() - began

    def round_trips(self, messages):
        times = []
        for message in messages:
            began = time.perf_counter()
            self.link.sendall(message)
            while not self.count(ACCEPTED):
                pass
            times.append(time.perf_counter() - began)
        return times

    def stock(self, count, marketable=0.0):
        """Send so many orders. Returns the seconds that they took."""
        sizes = [min(PREPARED_AT_ONCE, count - done) for done in range(0, count, PREPARED_AT_ONCE)]
        return sum(
            self.flood(self.prepare(workload.orders(size, marketable, self.encoder.next_number)))
            for size in sizes
        )

    def quote(self, series, shift=0):
        """Quote both sides of each series, `shift` cents up. Returns the seconds that it took."""
        parts = (series[at : at + PREPARED_AT_ONCE] for at in range(0, len(series), PREPARED_AT_ONCE))
        return sum(self.requote(self.prepare(workload.mass_quotes(part, shift), "i")) for part in parts)

    def requote(self, messages):
        return self.flood(messages, QUOTED, IN_FLIGHT // 10)


@contextmanager
def scratch():
    with tempfile.TemporaryDirectory(prefix="pitwatch-bench-") as folder:
        yield Path(folder)


@contextmanager
def pitwatch(swarm=0, more="", folder=None):
    """A real exchange process, and a driver logged on to it."""
    with scratch() as temporary, LiveVenue(folder or temporary, workload.config(swarm, more)) as live:
        yield live, logged_on(live, "LOAD-FIX1")


def logged_on(live, client):
    driver = Driver(live.pipe(live.fix_port).socket, client, "PITWATCH")
    driver.log_on()
    driver.count(b"\x0135=A\x01")
    return driver


@contextmanager
def quickfix(tuned=False, quotes=False):
    """QuickFIX's acceptor listens on every interface, so its initiator connects to the driver instead."""
    with scratch() as folder, socket.create_server(("127.0.0.1", 0)) as listener:
        write_settings(
            folder,
            listener.getsockname()[1],
            "PEER",
            more="HeartBtInt=3600\nResetOnLogon=Y\nSocketNodelay=Y\n",
        )
        program = [
            sys.executable,
            "-P",
            Path(__file__).with_name("quickfix_acknowledger.py"),
            *["--tuned"] * tuned,
            *["--quotes"] * quotes,
        ]
        with subprocess.Popen(program, cwd=folder, stdin=subprocess.PIPE) as peer:
            try:
                listener.settimeout(PATIENCE_SECONDS)
                with listener.accept()[0] as link:
                    driver = Driver(link, "PITWATCH", "PEER")
                    driver.count(b"\x0135=A\x01")
                    driver.log_on()
                    yield driver
            finally:
                peer.kill()


def percentile(values, share):
    return sorted(values)[min(len(values) - 1, int(len(values) * share))]


def span(values, unit, scale=1, digits=None):
    low, high = (each * scale for each in (min(values), max(values)))
    digits = int(high < 20) if digits is None else digits
    return f"{low:,.{digits}f} to {high:,.{digits}f}{'' if unit == 'x' else ' '}{unit}"


def resident_bytes(pid):
    return 1_024 * int(
        subprocess.run(["ps", "-o", "rss=", "-p", str(pid)], capture_output=True, check=True).stdout
    )


def cpu_seconds(pid):
    """Linux only: `ps` counts in whole seconds."""
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
