"""The actions on the table that has the cursor: moving, marking, filtering and sorting."""

import sys
from typing import Any

from console.tui.actions.keymap import Action, Typed
from console.tui.views.navigator import Navigator
from console.tui.widgets.cursor import Cursor
from console.tui.widgets.prompt import Prompt, Question
from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.text import unknown


class Rows:
    def __init__(self, navigator: Navigator, prompt: Prompt) -> None:
        self._navigator = navigator
        self._prompt = prompt

    def actions(self) -> list[Action]:
        navigator = self._navigator
        # fmt: off
        return [
            Action("mark", (" ", "m"), "Mark a row, to act on several together", self._mark, 8),
            Action("filter", ("/",), "Filter the rows: word, !word or column=value", self._ask_filter, 3),
            Action("trouble", ("t",), "Show only what is in trouble, or everything", self._trouble, 9),
            Action("sort", ("s",), "Sort by the next column", lambda: navigator.table.sort_by_next(), 10,
                   typed=Typed("COLUMN", self._sort, lambda: navigator.table.sortable())),
            Action("reverse", ("r",), "Reverse the order", lambda: self._cursor.reverse()),
            Action("pause", ("p",), "Pause the screen, or resume", self._pause, 14),
        ]
        # fmt: on

    def moves(self) -> list[Action]:
        def move(name: str, keys: tuple[str, ...], text: str, rows: int = 0, pages: int = 0) -> Action:
            return Action(
                name,
                keys,
                text,
                lambda: self._cursor.move(rows + pages * self._cursor.height),
                searchable=False,
            )

        return [
            move("down", ("down", "j"), "Down a row", rows=1),
            move("up", ("up", "k"), "Up a row", rows=-1),
            move("page-down", ("pagedown", "ctrl+f"), "Down a page", pages=1),
            move("page-up", ("pageup", "ctrl+b"), "Up a page", pages=-1),
            move("top", ("home", "g"), "To the top", rows=-sys.maxsize),
            move("bottom", ("end", "G"), "To the bottom", rows=sys.maxsize),
        ]

    @property
    def _cursor(self) -> Cursor[Any]:
        return self._navigator.table.cursor

    def _mark(self) -> None:
        self._navigator.table.toggle_mark(self._navigator.selected())
        self._cursor.move(1)

    def _ask_filter(self) -> None:
        cursor = self._cursor
        go_back = cursor.bookmark()

        def apply(text: str | None) -> None:
            """Filter from where the cursor began each time, so that a half-typed filter leaves no trace."""
            if text is None or text.strip() != cursor.query.filter:
                go_back()
            if text is not None and text.strip() != cursor.query.filter:
                cursor.refine(filter=text.strip())

        placeholder = "words that a row must hold; also !word and column=value"
        self._prompt.ask(Question("/", apply, apply, text=cursor.query.filter, placeholder=placeholder))

    def _trouble(self) -> None:
        self._cursor.refine(trouble_only=not self._cursor.query.trouble_only)

    def _sort(self, column: str) -> None:
        fields = self._navigator.table.sortable()
        if column.lower() not in fields:
            raise BadInput(unknown("column", column, fields))
        self._navigator.table.sort_by(fields[column.lower()])

    def _pause(self) -> None:
        self._navigator.paused = not self._navigator.paused
