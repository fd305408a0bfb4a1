"""The tour's one sentence, across the foot of the screen, under a rule that shows how far it has come."""

from typing import NamedTuple

from console.tui.spans import BLANK, Line, Span, fit, width_of, wrap
from console.tui.widgets.canvas import Canvas

_TALL = 32  # the height of a terminal from which there is room for space around the sentence
_LONGEST_LINE = 112


class Cue(NamedTuple):
    sentence: str = ""
    number: int = 0
    of: int = 1
    key: str = ""  # the key that the tour has just pressed
    paused: bool = False
    skipping: bool = False  # a skip lasts as long as the market takes to do what the next sentence says
    ended: bool = False


def caption_height(terminal_height: int) -> int:
    return 5 if terminal_height >= _TALL else 3


class Caption(Canvas):
    def __init__(self, cue: Cue) -> None:
        super().__init__()
        self._cue = cue

    def show(self, cue: Cue) -> None:
        self._cue = cue
        self.redraw()

    def draw(self, width: int, height: int) -> list[Line]:
        room = caption_height(self.app.size.height) - 1
        text = _even_lines(self._cue.sentence, max(2, min(width - 4, _LONGEST_LINE)))[:room]
        centred = [[Span(" " * ((width - width_of(line)) // 2)), *line] for line in text]
        above = (room - len(text)) // 2
        return [_rule(self._cue, width), *[BLANK] * above, *centred, *[BLANK] * (room - above - len(text))]


def _even_lines(sentence: str, widest: int) -> list[Line]:
    """Wrap into as few lines as possible, of like lengths, so that no word is left alone on the last."""
    spans = [Span(sentence, "bold")]
    count = len(wrap(spans, widest))
    narrower = (wrap(spans, width) for width in range(max(2, len(sentence) // max(1, count)), widest))
    return list(next((lines for lines in narrower if len(lines) <= count), wrap(spans, widest)))


def _rule(cue: Cue, width: int) -> Line:
    def hint(key: str, does: str) -> list[Span]:
        return [Span(f" {key}", "accent bold"), Span(f" {does} ", "muted")]

    badge = Span(" PAUSED ", "late bold reverse") if cue.paused else Span(" TOUR ", "accent bold reverse")
    pressed = [Span(" "), Span(f" {cue.key} ", "bold reverse")] if cue.key else []
    right = [
        *hint("Space", "go on" if cue.paused else "pause"),
        *hint("→", "waiting for the market…" if cue.skipping else "skip"),
        *hint("Other keys", "take over"),
    ]
    if cue.ended:
        right = [Span(" The console is yours ", "muted")]
    left = [badge, Span(f" {cue.number:>2}/{cue.of} ", "muted")]
    track = max(0, width - width_of([*left, *pressed, *right]))
    done = min(track, round((track + width_of(pressed)) * cue.number / cue.of))
    return fit(
        [*left, Span("━" * done, "accent"), Span("─" * (track - done), "border"), *pressed, *right], width
    )
