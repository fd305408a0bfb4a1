"""`kill -9` of a real exchange at random points under load: what clients were told is what comes back."""

import random
import threading
from contextlib import suppress

import pytest

from tests.support.live import LiveVenue
from tests.support.recovering import Books
from tests.support.waiting import eventually

CLIENTS = ("ALDR-FIX1", "BRCH-C1")


def connect(live, books):
    is_fix = "FIX" in books.client
    books.connect(
        live.pipe(live.fix_port if is_fix else live.cmi_port),
        **({} if is_fix else {"heartbeat": "periodic"}),
        n=20,
    )


def in_step(live, books):
    books.take()
    resting = {row.id: (row.quantity, row.filled) for row in live.run(f"orders --client {books.client}")}
    return live.row(books.client).state == "live" and books.open_orders() == resting


@pytest.mark.parametrize("seed", [1, 2])
def test_everything_acknowledged_comes_back(tmp_path, seed):
    luck = random.Random(seed)
    everyone = [Books(client) for client in CLIENTS]
    blocked, sent = False, 0
    for _ in range(5):
        with LiveVenue(tmp_path) as live:
            # Before anyone reconnects: no order has lost a fill that was told, or come back to life.
            resting = {row.id: row for row in live.run("orders")}
            for name, (left, filled) in (item for books in everyone for item in books.orders.items()):
                assert name not in resting or (left and resting[name].filled >= filled)
            assert bool(live.run("blocks")) == blocked
            for books in everyone:
                connect(live, books)
                # An acknowledged order that was lost would stay open in the client's books for ever.
                eventually(lambda books=books: in_step(live, books))

            live.run("unblock CEDR" if blocked else "kill CEDR --block")
            blocked = not blocked
            crash = threading.Timer(luck.uniform(0.02, 0.25), live.kill)
            crash.start()
            with suppress(OSError):
                while crash.is_alive():
                    books, sent = luck.choice(everyone), sent + 1
                    price = f"{luck.randint(395, 405) / 100:.2f}"
                    books.peer.order(
                        f"o{sent}", luck.choice(["buy", "sell"]), price, luck.randint(1, 9), tif="gtc"
                    )
                    if sent % 20 == 0:
                        for books in everyone:
                            books.take()
            crash.join()
            for books in everyone:
                books.take(answer=False)
    assert any(filled for books in everyone for _, filled in books.orders.values())
