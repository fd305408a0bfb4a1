"""What can be posted: every verb that a shell has, and `expect`."""

import math
from collections.abc import Awaitable, Callable
from decimal import Decimal
from functools import partial
from typing import Any, Literal, NamedTuple

import msgspec

from console.drills import lone
from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.text import either, unknown
from mock_exchange.basics.units import LARGEST
from mock_exchange.control import grammar, verbs
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.client import ControlClient
from mock_exchange.control.command import ReplyType
from mock_exchange.control.verbs.report import Records

ANSWER_WITHIN_SECONDS = 60
_ONLY_IN_A_SHELL = ("follow", "html")  # a stream of lines, and a file on the server
_WANTED = {str: "a string", int: "a whole number", float: "a number", bool: "true or false"}
# So that 4.10, given for a price, is read as it was written.
_BODY = msgspec.json.Decoder(dict[str, Any], float_hook=Decimal)


class Field(NamedTuple):
    name: str
    kind: Any
    help: str
    required: bool = False
    choices: tuple[str, ...] = ()

    def read(self, value: object) -> object:
        is_number = type(value) in (int, Decimal)
        if self.choices:
            if value in self.choices:
                return value
        elif self.kind is str and is_number:
            return str(value)
        elif self.kind is float and is_number:
            if math.isfinite(number := float(str(value))):
                return number
        elif type(value) is self.kind and not (isinstance(value, int) and abs(value) > LARGEST):
            return value
        raise BadInput(f"{self.name} must be {either(self.choices) if self.choices else _WANTED[self.kind]}")


class Operation(NamedTuple):
    summary: str
    tag: Literal["looking", "acting"]
    fields: list[Field]
    answer: Any  # its type
    perform: Callable[[ControlClient, dict[str, Any]], Awaitable[object]]

    def read(self, body: bytes) -> dict[str, Any]:
        """No body is no fields, and a null is a field left out."""
        try:
            given = _BODY.decode(body.strip() or b"{}")
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError, ArithmeticError) as error:
            raise BadInput(f"the body must be a JSON object: {error}") from None
        fields = {field.name: field for field in self.fields}
        for name in given.keys() - fields.keys():
            problem = unknown("field", name, fields)
            raise BadInput(
                problem if problem.endswith("?") else f"{problem}; it has {', '.join(fields) or 'none'}"
            )
        values = {name: fields[name].read(value) for name, value in given.items() if value is not None}
        if missing := [field.name for field in self.fields if field.required and field.name not in values]:
            raise BadInput(f"it needs {' and '.join(missing)}")
        return values


def _of_verb(kind: type[verbs.Verb[Any]]) -> Operation:
    fields = [
        Field(each.name, each.kind, each.argument.help, each.required, each.choices)
        for each in grammar.parameters(kind)
        if each.name not in _ONLY_IN_A_SHELL
    ]
    reply = ReplyType.of(kind.reply)
    answer: Any = Records if kind is verbs.Report else reply.record
    if reply.is_table:
        answer = list[answer]
        fields.append(Field("filter", str, grammar.FILTER_HELP))
    tag: Literal["looking", "acting"] = "acting" if issubclass(kind, verbs.Action) else "looking"
    return Operation(grammar.summary(kind), tag, fields, answer, partial(_ask, kind))


async def _ask(kind: type[verbs.Verb[Any]], control: ControlClient, values: dict[str, Any]) -> object:
    answer = await control.ask(grammar.build(kind, values, as_records=True), ANSWER_WITHIN_SECONDS)
    return answer.rows if isinstance(answer, Page) else answer


async def _expect(control: ControlClient, values: dict[str, Any]) -> lone.Met:
    within = str(values["within"]) if "within" in values else None
    return await lone.meet(control, grammar.split(values["that"]), within, values.get("after"))


OPERATIONS = {name: _of_verb(kind) for name, kind in grammar.listed().items()} | {
    "expect": Operation(
        lone.SUMMARY,
        "looking",
        [
            Field("that", str, "what follows `expect` in a drill, such as `ALDR-Q1 state = live`", True),
            Field("within", float, f"in seconds: {lone.WITHIN_HELP}"),
            Field("after", int, lone.AFTER_HELP),
        ],
        lone.Met,
        _expect,
    )
}
