"""The journal, under inputs that are legal and very large."""

import time
from concurrent.futures import ThreadPoolExecutor

from tests.benchmarks.driver import logged_on, pitwatch, resident_bytes
from tests.support.peers import CALL

FILLED = b"\x01150=F\x01"
ACCOUNT = f"1={'a' * 2_000}|"
FIX_CLIENT = '[[clients]]\nid = "{}"\nfirm = "Swarm"\napi = "fix"\nefid = "SWRM"\ndrop_copy = "{}"\n'
COPIES = [f"COPY-{number}" for number in range(4)]
SWEPT = 82_000


def megabytes(live):
    return (live.folder / "journal.db").stat().st_size / 2**20


def read_fills(driver):
    seen = 0
    while seen < SWEPT:
        seen += driver.count(FILLED)


def large_commit():
    clients = FIX_CLIENT.format("TAKER", "off") + "".join(FIX_CLIENT.format(each, "all") for each in COPIES)
    with pitwatch(more=clients) as (live, maker), ThreadPoolExecutor(6) as readers:
        maker.flood(
            maker.prepare(
                f"11={each}|55={CALL}|54=2|38=1|40=2|44=1.{each % 100:02}|59=1|" for each in range(SWEPT)
            )
        )
        taker, *copies = (logged_on(live, client) for client in ("TAKER", *COPIES))
        began = time.perf_counter()
        taker.link.sendall(*taker.prepare([f"11=t|55={CALL}|54=1|38={SWEPT}|40=2|44=2.00|{ACCOUNT}"]))
        reading = [readers.submit(read_fills, driver) for driver in (maker, taker, *copies)]
        status = live.run("status")
        while status.trades < SWEPT:
            status = live.run("status")
        seconds, memory = time.perf_counter() - began, resident_bytes(live.pid) / 2**20
        for each in reading:
            each.result()
        yield (
            f"a sweep of {SWEPT:,} with a 2,000-byte Account and four drop copies: to its commit",
            f"{seconds:.1f} s",
            f"memory {memory:.0f} MB, journal {megabytes(live):.0f} MB",
            "",
            status.halted is None,
        )


def stored_reports():
    with pitwatch(more="[journal]\nmax_megabytes = 16") as (live, driver):
        driver.flood(driver.prepare([f"11=o|55={CALL}|54=2|38=1|40=2|44=1.00|{ACCOUNT}"]))
        driver.flood(driver.prepare([f"11=o|55={CALL}|54=2|"] * 100_000, "H"), b"\x01150=I\x01")
        size = megabytes(live)
    yield "journal after 100,000 large status reports, limited to 16 MB", f"{size:.0f} MB", "", "", size < 24
