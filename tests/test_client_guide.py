"""Follows docs/test-your-client.md as a reader would, and checks each output that it shows."""

import re
import shlex
import subprocess
import sys
from contextlib import ExitStack, contextmanager

from console.cli.main import run
from console.output.exit_status import guarded
from tests.support.docs import ROOT, code_block
from tests.support.firms_tests import run_pytest
from tests.support.waiting import eventually

PAGE = "test-your-client.md"
FREE_PORTS = ["--fix-port", "0", "--cmi-port", "0", "--boe-port", "0", "--ssh-port", "0"]


def typed_commands():
    """Each `$` line, and what is shown under it."""
    blocks = re.findall(r"^```console\n(.*?)^```", (ROOT / "docs" / PAGE).read_text(), re.S | re.M)
    return [step.split("\n", 1) for block in blocks for step in re.split(r"^\$ ", block, flags=re.M)[1:]]


def assert_looks_like(shown, output):
    """`...` stands for anything. Times, and the event numbers before them, differ from run to run."""

    def steady(text):
        return " ".join(re.sub(r"(\d+ +)?\d{4}-\d\d-\d\d [\d:.]+|[\d.]+s\b", "TIME", text).split())

    parts = (re.escape(part.strip()) for part in steady(shown).split("..."))
    assert re.fullmatch(".*".join(parts), steady(output)), output


@contextmanager
def in_a_terminal(arguments, log):
    with log.open("w") as output, subprocess.Popen(arguments, stdout=output, stderr=output) as process:
        try:
            yield
        finally:
            process.terminate()


def test_the_experiment(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PITWATCH_DATA", str(tmp_path / "data"))
    (tmp_path / "quoter.py").write_text(code_block(PAGE, "python quoter.py"))
    serve, client = (code_block(PAGE, label).split()[1:] for label in ("sh serve", "sh client"))
    log = tmp_path / "serve.log"
    verbs = [(line, shown) for line, shown in typed_commands() if line.startswith("pitwatch ")]
    assert len(verbs) == 7
    with ExitStack() as terminals:
        terminals.enter_context(
            in_a_terminal([sys.executable, "-m", "console.cli", *serve, *FREE_PORTS], log)
        )
        eventually(lambda: " ready\n" in log.read_text(), 60)
        port = re.search(r"CMi +127.0.0.1:(\d+)", log.read_text())[1]
        client = [port if word == "9879" else word for word in client]
        terminals.enter_context(in_a_terminal([sys.executable, *client], tmp_path / "quoter.log"))
        for line, shown in verbs:
            guarded(lambda line=line: run(shlex.split(line)[1:]))
            assert_looks_like(shown, "".join(capsys.readouterr()))


def test_the_test_fails_until_the_bug_is_mended(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))  # where a failing test keeps its data folder
    program, test = code_block(PAGE, "python quoter.py"), code_block(PAGE, "test_quoter.py")
    old, new = (line[1:] for line in code_block(PAGE, "diff").splitlines())
    failing, passing = (shown for line, shown in typed_commands() if line == "pytest -q")

    (tmp_path / "quoter.py").write_text(program)
    output = run_pytest(tmp_path, test.replace("within=2", "within=0.2"), status=1)
    assert_looks_like(failing, output)
    assert re.search(r"-+ Pitwatch -+.*cancelled", output, re.S)

    (tmp_path / "quoter.py").write_text(program.replace(old, new))
    assert_looks_like(passing, run_pytest(tmp_path, test.replace("within=2", "within=30")))
