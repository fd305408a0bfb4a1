import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def code_block(page, label):
    """The fenced block in a docs page whose opening line ends with `label`."""
    text = (ROOT / "docs" / page).read_text()
    return re.search(rf"^```[^\n]*{re.escape(label)}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)[1]
