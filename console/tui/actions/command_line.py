"""The `:` line. It takes the name of any action, and the shell's verbs."""

from collections.abc import Callable

from console.tui.actions.keymap import Action, Keymap
from console.tui.poller import Poller
from console.tui.spans import Line, Span, joined
from console.tui.widgets.notice import Notice
from console.tui.widgets.prompt import Prompt, Question
from mock_exchange.basics.errors import BadInput
from mock_exchange.basics.text import unknown
from mock_exchange.control import grammar, verbs

_HINTS = 24


class CommandLine:
    def __init__(
        self,
        keymap: Keymap,
        poller: Poller,
        prompt: Prompt,
        notice: Notice,
        run_verb: Callable[[str], object],
    ) -> None:
        self._keymap = keymap
        self._poller = poller
        self._prompt = prompt
        self._notice = notice
        self._run_verb = run_verb

    def actions(self) -> list[Action]:
        return [Action("command", (":",), "Type a command, as in the shell", self._ask, 3)]

    def run(self, line: str | None) -> object:
        if not line:
            return None
        name, _, argument = line.partition(" ")
        name, argument = "quit" if name == "q" else name.lower(), argument.strip()
        action = next((action for action in self._keymap.offered() if action.name == name), None)
        if name == "help" and argument:
            return self._run_verb(f"{argument} --help")
        if action and action.typed and argument:
            return action.typed.run(argument)
        if action and not argument:
            return action.run()
        if name in verbs.VERBS:
            return self._run_verb(line)
        if action:
            raise BadInput(f"{name} takes nothing after it")
        raise BadInput(unknown("command", name, (word.strip() for word in self._complete(""))))

    def _ask(self) -> object:
        def changed(line: str) -> None:
            self._notice.hold(self._hint(line))

        placeholder = "Tab completes, ↑ recalls, Esc cancels"
        self._prompt.ask(Question(":", changed, self.run, self._complete, placeholder=placeholder))
        return None if self._poller.stale else self._poller.load_names()

    def _complete(self, line: str) -> list[str]:
        status = self._poller.status
        own = [
            f"{action.name} {choice}".rstrip()
            for action in self._keymap.offered()
            if action.name not in verbs.VERBS and action.searchable
            for choice in (action.typed.choices() if action.typed and " " in line else [""])
        ]
        return [
            *grammar.complete(line, self._poller.names, status.you.role if status else "viewer"),
            *(text for text in own if text.startswith(line.lower())),
        ]

    def _hint(self, line: str) -> Line:
        """The words that could come next or, failing that, the verb's usage."""
        start = line.rfind(" ") + 1
        words = [candidate[start:].strip() for candidate in self._complete(line)]
        words = [word for word in words if not word.startswith("-")] or words
        if words:
            more = [Span("…", "muted")] * (len(words) > _HINTS)
            clicks = {word: f"screen.fill({f'{line[:start]}{word} '!r})" for word in words[:_HINTS]}
            return joined([*([Span(word, "accent", click)] for word, click in clicks.items()), more])
        verb = verbs.VERBS.get(line.partition(" ")[0].lower())
        return [Span(grammar.usage(verb), "muted")] if verb and verb.listed else []
