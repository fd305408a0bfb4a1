"""A call to the HTTP API, on a connection of its own as the simplest clients make it."""

import time
import urllib.request

from tests.benchmarks.driver import RUNS, percentile, scratch, span
from tests.support.ssh import Served

CALLS = {"status": b"{}", "kill": b'{"efid": "YOUR"}', "expect": b'{"that": "ALDR-Q1 quotes >= 0"}'}


def calls():
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with scratch() as folder, Served(folder, "--demo", "--api-port=0", config=None) as served:
        headers = {"Authorization": f"Bearer {(served.data / 'api_token').read_text().strip()}"}
        address = f"http://127.0.0.1:{served.port_of('API')}/v1"

        def seconds(verb):
            began = time.perf_counter()
            with direct.open(urllib.request.Request(f"{address}/{verb}", CALLS[verb], headers)) as response:
                response.read()
            return time.perf_counter() - began

        for verb in CALLS:
            medians = [percentile([seconds(verb) for _ in range(100)], 0.5) for _ in range(RUNS)]
            yield f"`POST /v1/{verb}` on the demo, p50", span(medians, "ms", 1e3), "", "", max(medians) < 0.01
