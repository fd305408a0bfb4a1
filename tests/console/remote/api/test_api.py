"""The verbs over HTTP, against a real `serve`."""

import http.client
import json
import re
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from console.cli.main import run
from console.output.exit_status import guarded
from mock_exchange.basics.errors import PitwatchError
from mock_exchange.control import grammar
from tests.support.docs import code_block
from tests.support.peers import CALL, CmiPeer, SocketPipe
from tests.support.ssh import PATIENCE_SECONDS, TEAM, Served, private
from tests.support.tools import needs
from tests.support.venue import LISTINGS

pytest.importorskip("aiohttp")

from console.remote.api import server

MANY = LISTINGS.replace("step = 5", "step = 0.25")


class Api:
    def __init__(self, served):
        self.served = served
        self.port = served.port_of("API")
        self.token = (served.data / "api_token").read_text().strip()

    def request(self, path, body=None, method="POST", **headers):
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_SECONDS)) as link:
            headers = {"Authorization": f"Bearer {self.token}"} | headers
            link.request(method, path, body, {name: value for name, value in headers.items() if value})
            response = link.getresponse()
            return response.status, json.load(response)

    def __call__(self, verb, **fields):
        status, answer = self.request(f"/v1/{verb}", json.dumps(fields))
        assert status == 200, answer
        return answer

    def shell(self, line, capsys):
        status = guarded(lambda: run([*grammar.split(line), "--data", str(self.served.data)]))
        return status, "".join(capsys.readouterr())


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with Served(tmp_path_factory.mktemp("api"), "--api-port=0", config=TEAM + MANY) as served:
        yield Api(served)


@pytest.fixture
def maker(api):
    peer = CmiPeer(SocketPipe(api("status")["cmi_port"]))
    peer.log_on("ALDR-Q1", heartbeat="periodic", n=20)
    peer.quote("q")
    api("expect", that="ALDR-Q1 quotes = 2", within=30)
    yield peer
    peer.pipe.drop()
    api("expect", that="ALDR-Q1 state != live", within=30)


@pytest.mark.parametrize(
    ("line", "fields"),
    [
        ("quotes --client ALDR-Q1 --filter sell", {"client": "ALDR-Q1", "filter": "sell", "efid": None}),
        (f"book {CALL}", {"series": CALL}),
        ("symbols", {}),  # more rows than one write takes
        ("kill ALDR --keep-gtc --dry-run", {"efid": "ALDR", "keep_gtc": True, "dry_run": True}),
        ("report --client ALDR-Q1", {"client": "ALDR-Q1"}),
    ],
)
def test_it_answers_as_json_does(api, maker, capsys, line, fields):
    answer = api(line.split()[0], **fields)
    assert answer == json.loads(api.shell(f"{line} --json", capsys)[1])
    assert answer
    assert line != "symbols" or len(answer) > 2 * server.ROWS_A_WRITE


def test_an_action_is_taken_at_once_and_is_on_the_record(api, maker):
    assert api("kill", efid="ALDR", reason="a test")["quotes"] == 2
    event = api("events", kind="kill")[-1]
    assert (event["operator"], event["reason"]) == ("api", "a test")


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("/v1/clinets", "", 404, "did you mean clients?"),
        ("/v1/keys", "", 404, "unknown verb"),  # what only the SSH server asks
        ("/", "", 404, "/v1/openapi.json lists them"),
        ("/v1/openapi.json", "", 405, "use GET"),
        ("/v1/kill?dry_run=true", '{"efid": "ALDR"}', 400, "in the body"),
        ("/v1/kill", '{"efid": "ALDR", "dryrun": true}', 400, "did you mean dry_run?"),
        ("/v1/kill", '{"efid": "ALDR", "dry_run": "false"}', 400, "dry_run must be true or false"),
        ("/v1/kill", "{}", 400, "give either an EFID"),
        ("/v1/kill", '{"efid": "NONE"}', 409, "unknown EFID"),
        ("/v1/kill", "efid=ALDR", 400, "must be a JSON object"),
        ("/v1/kill", "[]", 400, "must be a JSON object"),
        ("/v1/kill", b'{"efid": "\xff"}', 400, "must be a JSON object"),
        ("/v1/kill", '{"efid": ' + "[" * 30_000, 400, "must be a JSON object"),
        ("/v1/client", "", 400, "client: it needs client"),
        ("/v1/fault", '{"client": "ALDR-Q1", "kind": ["drop"]}', 400, "kind must be silence"),
        ("/v1/fault", '{"client": "ALDR-Q1", "kind": "drop", "seconds": 1e999}', 400, "must be a number"),
        ("/v1/event", f'{{"seq": {2**63}}}', 400, "must be a whole number"),
        ("/v1/event", '{"seq": true}', 400, "must be a whole number"),
        ("/v1/report", '{"html": "page.html"}', 400, "unknown field html"),
        ("/v1/events", '{"follow": true}', 400, "unknown field follow"),
        ("/v1/status", " " * (server.MAX_BODY_BYTES + 1), 413, "65,536 bytes"),
        ("/v1/status", iter([b" " * 40_000] * 2), 413, "65,536 bytes"),
        (
            "/v1/expect",
            '{"that": "ALDR-Q2 state = live", "within": 0.01}',
            409,
            "state = offline after 0.01 s",
        ),
        ("/v1/expect", '{"that": "ALDR-Q2 state = alive"}', 400, 'state is never "alive"'),
        ("/v1/expect", '{"that": "ALDR-Q2 quotes = 0", "within": -1}', 400, "takes seconds"),
        ("/v1/expect", '{"that": "ALDR-Q2 quotes = 0", "after": 1}', 400, "only `expect event`"),
        ("/v1/expect", '{"that": "operator stops ALDR-Q2", "within": 1}', 400, "only for a drill"),
    ],
    ids=lambda value: str(value)[:30] if isinstance(value, str | int) else "",
)
def test_what_cannot_be_done_is_refused_with_its_cause(api, path, body, status, words):
    seen, answer = api.request(path, body)
    assert (seen, words in answer["error"]) == (status, True), answer


def test_a_number_may_stand_for_what_a_shell_takes_as_text(api):
    assert "100" in api("limit", efid="ALDR", measure="volume", value=100, window=5, dry_run=True)["text"]


@pytest.mark.parametrize("path", ["/v1/block", "/v1/openapi.json", "/v1/nonsense"])
def test_nothing_is_answered_without_the_token_or_to_a_foreign_page(api, path):
    body = '{"efid": "CEDR"}'
    for wrong in ("", "Bearer", f"Basic {api.token}", f"Bearer {api.token}x", "Bearer \xe9"):
        assert api.request(path, body, Authorization=wrong)[0] == 401
    assert "not this exchange's token" in str(api.request(path, body, Authorization="Bearer x")[1:])
    for origin in ("https://example.com", "null"):
        assert api.request(path, body, Origin=origin)[0] == 403
    assert api("blocks") == []
    assert private(api.served.data / "api_token")
    assert api.token not in api.served.log


def test_a_caller_that_waits_for_leave_to_send_its_body_is_given_it(api):
    with (
        socket.create_connection(("127.0.0.1", api.port), PATIENCE_SECONDS) as link,
        link.makefile("rb") as replies,
    ):
        head = f"POST /v1/status HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {api.token}\r\n"
        link.sendall(f"{head}Expect: 100-continue\r\nContent-Length: 2\r\n\r\n".encode())
        assert replies.readline() + replies.readline() == b"HTTP/1.1 100 Continue\r\n\r\n"
        link.sendall(b"{}")
        assert replies.readline() == b"HTTP/1.1 200 OK\r\n"


def test_a_token_is_kept_and_a_weak_one_is_refused(tmp_path):
    path = tmp_path / "api_token"
    assert server._token(path) == server._token(path)
    path.write_text("\n")
    with pytest.raises(PitwatchError, match="at least 16"):
        server._token(path)


def test_expect_waits_and_holds_nobody_up_and_after_passes_over_earlier_events(api, maker, capsys):
    logon = api("expect", that="event logon ALDR-Q1")["seq"]
    latest = api("events")[-1]["seq"]
    assert logon <= latest
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(api, "expect", that="event logoff ALDR-Q1 quotes = 2", within=30, after=latest)
        assert (api("client", client="ALDR-Q1")["client"]["state"], waiting.done()) == ("live", False)
        api("fault", client="ALDR-Q1", kind="drop")
        met = waiting.result()
    assert met["seq"] > latest
    assert json.loads(api.shell(f"expect event logoff --after {latest} --json", capsys)[1]) == met
    assert api.shell(f"expect event logoff --after {met['seq']}", capsys)[0] == 1
    assert api.shell("expect 'ALDR-Q1 quotes < 1' --within 5s", capsys) == (0, "✔ ALDR-Q1 quotes = 0\n")
    assert api.shell("expect alert logoff ALDR-Q1", capsys)[0] == 0
    assert api.shell("expect ALDR-Q1 qoutes = 1", capsys)[0] == 2


async def test_expect_over_ssh_sees_only_what_the_operator_may(api):
    assert (await api.served.run("alder", "expect ALDR-Q2 quotes = 0")).exit_status == 0
    assert (await api.served.run("alder", "expect BRCH-C1 quotes = 0")).exit_status == 1


def test_the_document_has_every_verb_and_describes_real_answers(api, maker):
    status, document = api.request("/v1/openapi.json", method="GET")
    assert (status, set(document["paths"])) == (
        200,
        {f"/v1/{name}" for name in [*grammar.listed(), "expect"]},
    )
    for kind, name in re.findall(r'"#/components/(\w+)/([^"]+)"', json.dumps(document)):
        assert name in document["components"][kind]
    assert {"StatusView", "BookView", "HandoverView", "ExerciseView"} <= set(
        document["components"]["schemas"]
    )

    def schema(part):
        return part["content"]["application/json"]["schema"]

    fault = schema(document["paths"]["/v1/fault"]["post"]["requestBody"])
    assert (fault["required"], fault["properties"]["seconds"]["type"]) == (["client", "kind"], "number")
    assert "drop" in fault["properties"]["kind"]["enum"]
    row = schema(document["paths"]["/v1/quotes"]["post"]["responses"]["200"])["items"]["$ref"].split("/")[-1]
    assert set(document["components"]["schemas"][row]["properties"]) == set(api("quotes")[0])


@needs("node")
def test_the_manuals_javascript_drives_an_exchange(api, tmp_path):
    (tmp_path / "test.mjs").write_text(
        code_block("api.md", "race.mjs").replace("YOUR-Q1", "ALDR-Q2").replace("SPY351221C00500000", CALL)
    )
    command = ["node", tmp_path / "test.mjs", f"http://127.0.0.1:{api.port}", api.served.data]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert (done.returncode, "too late" in done.stdout) == (0, True), done.stderr
