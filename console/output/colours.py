"""How many colours a terminal really has."""

import re
from collections.abc import Mapping

_FEW_COLOURS = re.compile(r"linux|vt\d+|ansi|cons25")


def colour_corrections(environment: Mapping[str, str]) -> dict[str, str]:
    """What to change in an environment whose COLORTERM was inherited from some other terminal.

    GNU screen 4 passes it on, and then reads each 24-bit colour as a string of unrelated attributes. It does
    have 256 colours, whatever its TERM says. tmux may call itself `screen` too, and does understand them.
    """
    term = environment.get("TERM", "")
    if environment.get("COLORTERM", "").lower() not in ("truecolor", "24bit"):
        return {}
    if "STY" in environment or (term.startswith("screen") and "TMUX" not in environment):
        return {"COLORTERM": "", "TERM": "screen-256color"}
    return {"COLORTERM": ""} if _FEW_COLOURS.fullmatch(term) else {}
