"""`kill -9` under load, round after round on one journal: `make crashes`.

Each client keeps its own books from what it is told. After every restart it recovers what it missed, and its
books must then equal the exchange's. A lost order, fill, cancel or sequence number shows as a difference.

A round is cheap because the exchange is forked from a process that has already imported it. Its thresholds
are lowered, so that snapshots, retention and checkpoints all happen within a fraction of a second.
"""

import asyncio
import multiprocessing
import os
import random
import shutil
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from mock_exchange.journal import checkpoints, snapshot, upkeep
from mock_exchange.journal.store import Journal
from mock_exchange.server.options import Options
from mock_exchange.server.running import running
from tests.support.live import ask
from tests.support.peers import SocketPipe
from tests.support.recovering import Books
from tests.support.venue import CONFIG
from tests.support.waiting import PATIENCE_SECONDS, eventually

CLIENTS = ("ALDR-FIX1", "ALDR-Q1", "BRCH-C1")
OPEN_ORDERS = 100  # for each client; past this it cancels
BURST = 10  # messages that a client sends before it reads

_processes = multiprocessing.get_context("forkserver")
_processes.set_forkserver_preload(["mock_exchange.server.running", "tests.support.live"])


def _serve(folder, parent):
    upkeep.SNAPSHOT_EVERY_BYTES, snapshot.RECORDS_A_PART = 50_000, 200
    checkpoints.EVERY_SECONDS, checkpoints.LONG_LOG_PAGES = 0.01, 50

    async def serve():
        asyncio.get_running_loop().add_reader(parent, os._exit, 1)
        options = Options(data=str(folder), config=str(folder / "venue.toml"), free_ports=True)
        async with running(options) as source:
            parent.send(source.endpoints)
            await asyncio.Event().wait()

    asyncio.run(serve())


class Crashes:
    def __init__(self, folder, seed):
        (folder / "venue.toml").write_text(CONFIG + "[journal]\nmax_megabytes = 8")
        self.folder = folder
        self.tally = Counter()
        self._luck = random.Random(seed)
        self._everyone = [Books(client) for client in CLIENTS]
        self._blocked = False
        self._snapshots = {}  # whether each one seen was whole

    def round(self):
        if self._luck.random() < 0.1:
            with self._exchange():
                time.sleep(self._luck.uniform(0, 0.05))
            self.tally["kills while starting"] += 1
        with self._exchange() as (process, pipe):
            assert pipe.poll(PATIENCE_SECONDS), "the exchange did not start"
            self._compare(pipe.recv())
            self._look_at_journal()
            ask(self.folder, "unblock CEDR" if self._blocked else "kill CEDR --block")
            self._blocked = not self._blocked
            restarts = self._log_restarts()
            self._trade_until_killed(process)
            self.tally["checkpoints that restarted the log"] += self._log_restarts() - restarts
        self.tally["kills under load"] += 1

    def finish(self):
        """The last round's losses show only at the next start."""
        with self._exchange() as (_, pipe):
            self._compare(pipe.recv())
            self._look_at_journal()
        for books in self._everyone:
            books.peer.pipe.drop()
        with closing(Journal(self.folder / "journal.db", read_only=True)) as journal:
            assert journal.value("PRAGMA integrity_check") == "ok"
        self.tally["snapshots"] = sum(self._snapshots.values())
        self.tally["snapshots cut short"] = len(self._snapshots) - self.tally["snapshots"]

    @contextmanager
    def _exchange(self):
        ours, theirs = _processes.Pipe()
        process = _processes.Process(target=_serve, args=[self.folder, theirs])
        process.start()
        theirs.close()
        try:
            yield process, ours
        finally:
            process.kill()
            process.join()
            ours.close()

    def _resting(self, client):
        return {row.id: (row.quantity, row.filled) for row in ask(self.folder, f"orders --client {client}")}

    def _compare(self, endpoints):
        assert bool(ask(self.folder, "blocks")) == self._blocked, "an operator's action was lost"
        for books in self._everyone:
            # Before it reconnects: no order has lost a fill that was told, or come back to life.
            for name, (_, filled) in self._resting(books.client).items():
                told_open, told_filled = books.orders.get(name, (1, 0))
                assert told_open, f"{name} was done, and rests again"
                assert filled >= told_filled, f"{name} has lost a fill"
            if books.peer:
                books.peer.pipe.drop()
            if "FIX" in books.client:
                books.connect(SocketPipe(endpoints.ports["fix"]), n=20)
            else:
                books.connect(SocketPipe(endpoints.ports["cmi"]), heartbeat="periodic", n=20)
        for books in self._everyone:
            eventually(lambda books=books: self._is_in_step(books))  # a lost order stays open in its books
            books.orders = books.open_orders()

    def _is_in_step(self, books):
        books.take()
        assert not books.peer.pipe.closed, f"{books.client} was turned away, as its numbers are ahead"
        is_live = ask(self.folder, f"client {books.client}").client.state == "live"
        return is_live and books.open_orders() == self._resting(books.client)

    def _trade_until_killed(self, process):
        luck, tally = self._luck, self.tally
        before = sum(books.seen for books in self._everyone)
        crash = threading.Timer(luck.uniform(0.02, 0.4), process.kill)
        crash.start()
        with suppress(OSError):
            while crash.is_alive():
                books = luck.choice(self._everyone)
                for name in list(books.open_orders())[:-OPEN_ORDERS][:BURST]:
                    books.peer.cancel(name)
                for _ in range(luck.randint(1, BURST)):
                    tally["orders sent"] += 1
                    side, price = luck.choice(["buy", "sell"]), f"{luck.randint(395, 405) / 100:.2f}"
                    books.peer.order(f"o{tally['orders sent']}", side, price, luck.randint(1, 9), tif="gtc")
                books.peer.poll(0.005)
                books.take()
        crash.join()
        process.join()
        for books in self._everyone:
            while not books.peer.pipe.closed:
                books.take(answer=False)
            tally["orders filled"] += sum(not left and bool(filled) for left, filled in books.orders.values())
        tally["reports heard"] += sum(books.seen for books in self._everyone) - before

    def _look_at_journal(self):
        with closing(Journal(self.folder / "journal.db", read_only=True)) as journal:
            self._snapshots.update(journal.query("SELECT seq, min(part) = 0 FROM snapshots GROUP BY seq"))

    def _log_restarts(self):
        """SQLite adds one to the first salt in the log's header each time that it starts the log afresh."""
        with (self.folder / "journal.db-wal").open("rb") as log:
            return int.from_bytes(log.read(20)[16:])


def main(rounds, seed=None):
    seed = random.randrange(10**6) if seed is None else seed
    folder, began = Path(tempfile.mkdtemp(prefix="pitwatch-crashes-")), time.monotonic()
    print(f"{rounds:,} rounds with seed {seed}. If one fails, its journal stays in {folder}", flush=True)
    crashes = Crashes(folder, seed)
    for number in range(1, rounds + 1):
        crashes.round()
        if number % 50 == 0:
            print(f"{number:,} rounds in {time.monotonic() - began:.0f} s", flush=True)
    crashes.finish()
    shutil.rmtree(folder)
    for what, count in crashes.tally.items():
        print(f"{count:>12,} {what}")
    print("Nothing acknowledged was lost.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
