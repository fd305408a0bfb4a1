"""The actions that put trades right: a review by the rule, or a bust or a new price by hand."""

from collections.abc import Callable, Sequence

from msgspec.structs import asdict, replace

from console.tui import formats
from console.tui.actions.keymap import Action
from console.tui.dialogs.form import Choice, Entry, Form
from console.tui.dialogs.parties import parties
from console.tui.views.errors import ErrorsView
from console.tui.views.navigator import Navigator
from mock_exchange.basics.errors import Refused
from mock_exchange.basics.text import counted
from mock_exchange.control import verbs
from mock_exchange.control.answers.trading import ErrorRow, TapeRow

_OF_TRADES = ("trades", "errors")


class Reviewing:
    def __init__(self, navigator: Navigator, confirm: Callable[[Sequence[Form]], None]) -> None:
        self._navigator = navigator
        self._confirm = confirm

    def actions(self) -> list[Action]:
        # fmt: off
        return [
            Action("judge", ("V",), "Judge a row's trades by the obvious-error rule", self._judge, 9,
                   "review", on=("incidents", "clients", "trades")),
            Action("apply-verdicts", ("V",), "Apply the verdicts: all, or those that are marked",
                   self._review, 1, "apply", on=("errors",), verb=verbs.Review),
            Action("catastrophic", ("x",), "Judge as catastrophic errors, or as obvious ones", self._switch,
                   5, on=("errors",)),
            Action("bust", ("X",), "Bust the selected or marked trades", self._bust, 4,
                   on=_OF_TRADES, verb=verbs.Bust),
            Action("adjust", ("J",), "Adjust the selected trade's price", self._adjust, 4,
                   on=_OF_TRADES, verb=verbs.Adjust),
        ]
        # fmt: on

    @property
    def _view(self) -> ErrorsView:
        view = self._navigator.views["errors"]
        assert isinstance(view, ErrorsView)
        return view

    def _judge(self) -> None:
        row = self._navigator.selected()
        if self._navigator.table.id == "incidents":
            verb = verbs.Errors(incident=row.id)
        else:
            verb = verbs.Errors(client=parties(row)[0].client)
        self._navigator.show("errors", verb, deeper=True)

    def _switch(self) -> None:
        self._view.narrow(replace(self._view.verb, catastrophic=not self._view.verb.catastrophic))

    def _review(self) -> None:
        listed, table = self._view.verb, self._view.table
        if not table.marked and table.cursor.query.filter:
            raise Refused("a filter does not narrow a review; mark the trades, or clear it with Esc")
        options = {name: value for name, value in asdict(listed).items() if name != "window"}
        verb = verbs.Review(**options, trades=",".join(table.marked) or None)
        target = counted(len(table.marked), "marked trade") if table.marked else "Every trade listed"
        kinds = {"obvious": {"catastrophic": False}, "catastrophic": {"catastrophic": True}}
        rows: list[Choice | Entry] = [
            Choice("Errors", dict(sorted(kinds.items(), reverse=not listed.catastrophic))),
            Entry("Theoretical", "theoretical", listed.theoretical or "", "leave blank to use the market's"),
        ]
        self._confirm(
            [Form("Review trades", target + f" · {table.scope}" * bool(table.scope), "Apply", verb, rows)]
        )

    def _bust(self) -> None:
        """Marked rows share one verb, so that they are busted in one step."""
        rows = self._navigator.chosen()
        target = _named(rows[0]) if len(rows) == 1 else f"Trades {', '.join(row.key for row in rows[:12])}"
        target += f" and {len(rows) - 12:,} more" * (len(rows) > 12)
        self._confirm([Form("Bust", target, "Bust", verbs.Bust(trades=",".join(row.key for row in rows)))])

    def _adjust(self) -> None:
        row, *others = self._navigator.chosen()
        if others:
            raise Refused("a price is adjusted one trade at a time; clear the marks with Esc")
        price = Entry("New price", "price", getattr(row, "new_price", None) or "", f"it is {row.price} now")
        self._confirm(
            [
                Form(
                    "Adjust a price",
                    _named(row),
                    "Adjust",
                    verbs.Adjust(trade=int(row.key), price=""),
                    [price],
                )
            ]
        )


def _named(row: TapeRow | ErrorRow) -> str:
    return f"Trade {row.key}: {row.quantity:,} {formats.series(row.series)} @ {row.price}"
