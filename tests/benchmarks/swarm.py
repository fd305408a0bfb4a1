"""Many CMi 2 clients in idle mode (n = 3 s, x = 0.5 s), in a process of their own."""

import gc
import itertools
import json
import multiprocessing
import resource
import selectors
import socket
import struct
import time
from contextlib import contextmanager

MAX_SECONDS = 900
QUOTES_A_PASS = 100  # so that it goes on answering even if it cannot keep up its rate
SO_TIMESTAMPNS = 35  # Linux's


class Member:
    def __init__(self, number, port):
        self.id = f"S{number:05}"
        self.link = socket.create_connection(("127.0.0.1", port))
        self.link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.link.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self.series = f"SPY491217C{number % 100 + 700:05}000"
        self.silent = False
        self.tail = b""
        self.send(f'{{"type":"logon","client":"{self.id}","heartbeat":"idle","n":3}}')
        self.quote(1)

    def send(self, line):
        self.sent_at = time.time()
        self.link.sendall(line.encode() + b"\n")

    def quote(self, turn):
        bid = turn % 7 + 1
        self.send(
            f'{{"type":"quote","id":"q","series":"{self.series}","bid":"1.0{bid}","bid_size":5,"ask":"2.0{bid}","ask_size":5}}'
        )


class Swarm:
    def __init__(self, port, count, rate):
        resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
        gc.disable()
        self.selector = selectors.DefaultSelector()
        self.members, self.logouts, self.sent, self.answered = [], {}, 0, 0
        self.rate, self.is_in_step = rate, False
        for number in range(count):
            self.members.append(Member(number, port))
            self.selector.register(self.members[-1].link, selectors.EVENT_READ, self.members[-1])
            # Spread over a whole n, so that at any moment some request is waiting for its answer.
            until = time.monotonic() + 3 / count
            while time.monotonic() < until:
                self.listen()

    def listen(self):
        for key, _ in self.selector.select(0.001):
            member = key.data
            data, stamps, *_ = member.link.recvmsg(1 << 16, 64)
            if not data:
                self.selector.unregister(member.link)
                member.silent = True
            *lines, member.tail = (member.tail + data).split(b"\n")
            for line in lines:
                if line.startswith(b'{"type":"quote_ack"'):
                    self.answered += 1
                    if self.is_in_step and not member.silent:
                        member.quote(self.answered)
                elif line.startswith(b'{"type":"logout"'):
                    seconds, nanoseconds = struct.unpack("ll", stamps[0][2])  # when it reached the socket
                    self.logouts[member.id] = (seconds + nanoseconds / 1e9, member.sent_at, member.silent)
                elif line.startswith(b'{"type":"heartbeat_request"') and not member.silent:
                    member.send(f'{{"type":"heartbeat_response","id":{json.loads(line)["id"]}}}')

    def run(self, pipe):
        began, turns = time.monotonic(), itertools.cycle(self.members)
        self.answered = 0
        if self.rate is None:
            self.rate, self.is_in_step = 0, True
            for member in self.members:
                member.quote(0)
        pipe.send("up")
        while time.monotonic() - began < MAX_SECONDS:
            self.listen()
            for _ in range(min(int((time.monotonic() - began) * self.rate) - self.sent, QUOTES_A_PASS)):
                if not (member := next(turns)).silent:
                    self.sent += 1
                    member.quote(self.sent)
            if pipe.poll():
                if (numbers := pipe.recv()) is None:
                    break
                for number in numbers:
                    self.members[number].silent = True
        pipe.send(
            {
                "logouts": self.logouts,
                "answered": self.answered,
                "seconds": time.monotonic() - began,
            }
        )


def _run(pipe, *arguments):
    Swarm(*arguments).run(pipe)


@contextmanager
def swarming(port, count, rate=0):
    """Gives a function that silences clients by number, and a dict that holds the results afterwards.

    `rate` is of quotes a second. With None, each client quotes again as soon as it is answered.
    """
    pipe, far_end = multiprocessing.Pipe()
    process = multiprocessing.get_context("spawn").Process(
        target=_run, args=(far_end, port, count, rate), daemon=True
    )
    process.start()
    far_end.close()
    results = {}
    try:
        pipe.recv()
        yield pipe.send, results
        pipe.send(None)
        results |= pipe.recv()
    finally:
        process.kill()
        process.join()
