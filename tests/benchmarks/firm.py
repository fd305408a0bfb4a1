"""What a firm's own tests wait for: the fixture under a real QuickFIX gateway, and the HTTP API from Node."""

import json
import subprocess
import sys
import time

from tests.benchmarks.driver import RUNS, percentile, scratch, span
from tests.support.docs import ROOT, code_block
from tests.support.ssh import Served

# Runs the manual's test again and again in one process, and times each call until its body has been read.
TIMING = """
const [fetchNow, seconds] = [globalThis.fetch, []];
globalThis.fetch = async (...call) => {
  const began = performance.now(), response = await fetchNow(...call), answer = await response.json();
  seconds.push((performance.now() - began) / 1000);
  return { ok: response.ok, json: () => answer };
};
for (let round = 0; round < 50; round++) await import(`./race.mjs?${round}`);
console.log(JSON.stringify(seconds));
"""


def firms_tests():
    """The whole command, as a firm would run it: without this project's own conftest.py and plugins."""
    command = [sys.executable, "-m", "pytest", "-q", "--noconftest", "tests/firm/test_gateway.py"]
    command += ["-p", "no:cacheprovider", "-p", "no:hypothesispytest", "-p", "no:xdist"]

    def seconds():
        began = time.perf_counter()
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
        assert "30 passed" in done.stdout, done.stdout
        return time.perf_counter() - began

    runs = [seconds() for _ in range(RUNS)]
    yield "thirty tests of a QuickFIX gateway", span(runs, "s"), "", "", max(runs) < 15


def calls():
    with scratch() as folder, Served(folder, "--demo", "--api-port=0", config=None) as served:
        (folder / "race.mjs").write_text(code_block("api.md", "race.mjs"))
        (folder / "timing.mjs").write_text(TIMING)
        command = ["node", folder / "timing.mjs", f"http://127.0.0.1:{served.port_of('API')}", served.data]
        outputs = [subprocess.check_output(command, text=True, timeout=120) for _ in range(RUNS)]
    runs = [json.loads(output.splitlines()[-1]) for output in outputs]
    means = [sum(run) / len(run) for run in runs]
    what = "a call to the HTTP API from Node"
    yield f"{what}, mean", span(means, "ms", 1e3), "", "", max(means) < 0.01
    for name, share in (("p50", 0.5), ("p99", 0.99)):
        yield f"{what}, {name}", span([percentile(run, share) for run in runs], "ms", 1e3), "", "", None
    yield f"{what}, a process's first", span([run[0] for run in runs], "ms", 1e3), "", "", None
