"""A command line that has been read, in a form that needs no verb's class.

The table of verbs brings the whole exchange with it, and loading that takes far longer than any answer. A
running exchange has it loaded already, so a shell sends its words there to be read. Reading changes nothing.
"""

import importlib
from typing import Any, Self, get_args, get_origin

from msgspec import Struct

from mock_exchange.control import wire
from mock_exchange.control.answers.outcome import Outcome
from mock_exchange.control.answers.paging import Page

READ = "read-command"  # the request, which takes `Words` and is answered with a `Command`


class Words(Struct):
    words: list[str]
    confirmed: Outcome | None = None  # the preview, once a person has agreed to it


class ReplyType(Struct):
    module: str
    name: str
    is_table: bool  # a `Page` of that type

    @classmethod
    def of(cls, reply: Any) -> Self:
        is_table = get_origin(reply) is Page
        record = get_args(reply)[0] if is_table else reply
        return cls(record.__module__, record.__name__, is_table)

    @property
    def record(self) -> Any:
        return getattr(importlib.import_module(self.module), self.name)

    def load(self) -> Any:
        page: Any = Page
        return page[self.record] if self.is_table else self.record


class Command(Struct):
    request: wire.Request
    reply: ReplyType
    json: bool = False
    csv: bool = False
    preview: wire.Request | None = None  # if a person must confirm its answer first
    needs_verb: bool = False  # part of the work is the caller's, such as writing a report
    raw: bool = False  # the rows are messages, to be printed as they were sent
