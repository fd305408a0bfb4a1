"""What 20 consoles on the demo venue cost, on Linux: `python -m tests.console.remote.ssh.measure`."""

import asyncio
import os
import re
import statistics
import tempfile
import time
from contextlib import AsyncExitStack
from pathlib import Path

from tests.support.ssh import Served, public, until

OPERATORS = 20
SECONDS = 30


def cpu_seconds(pids):
    fields = (Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in pids)
    return sum(int(each[11]) + int(each[12]) for each in fields) / os.sysconf("SC_CLK_TCK")


def megabytes(pids):
    """Proportional set size, so that shared pages count once."""
    texts = (Path(f"/proc/{pid}/smaps_rollup").read_text() for pid in pids)
    return sum(int(re.search(r"Pss: +(\d+)", text)[1]) for text in texts) / 1_024


async def watch(served, title):
    groups = {
        "exchange": {served.process.pid},
        "SSH server": served.descendants("console.remote {"),
        "consoles": served.logins(),
    }
    before, started, waits = {name: cpu_seconds(pids) for name, pids in groups.items()}, time.monotonic(), []
    while (asked := time.monotonic()) - started < SECONDS:
        await served.ask("status")
        waits.append((time.monotonic() - asked) * 1_000)
        await asyncio.sleep(0.1)
    print(f"{title}: `status` took {statistics.median(waits):.1f} ms, and {max(waits):.1f} ms at worst")
    for name, pids in groups.items():
        share = (cpu_seconds(pids) - before[name]) / (asked - started)
        print(f"  {name:<10} {share:5.0%} of a core {megabytes(pids):6.0f} MB")


async def measure(served):
    await served.ask(f"grant op desk --key '{public('op')}'")
    await watch(served, "nobody on")
    async with AsyncExitStack() as stack:
        started = time.monotonic()
        logins = (stack.enter_async_context(served.terminal("op", size=(120, 32))) for _ in range(OPERATORS))
        consoles = await asyncio.gather(*logins)
        await until(lambda: all(b"ALDR-Q1" in console.received for console in consoles))
        print(f"{OPERATORS} logins at once were all drawn in {time.monotonic() - started:.1f} s")
        await watch(served, f"{OPERATORS} consoles")
    print("logoffs:", sum(event.kind == "logoff" for event in await served.ask("events")))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Served(Path(folder), "--demo", config=None) as server:
        asyncio.run(measure(server))
