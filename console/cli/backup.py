"""`pitwatch backup`: a copy of the journal, whether or not the exchange is running."""

import signal
from pathlib import Path

from mock_exchange.basics.folder import DataFolder, default_folder, user_path
from mock_exchange.basics.parser import Parser
from mock_exchange.basics.text import printable
from mock_exchange.journal.backup import back_up


def backup(words: list[str], data: Path | None) -> None:
    parser = Parser("pitwatch backup", "Copy the journal, even while the exchange is trading.")
    parser.add_argument("file", type=user_path, metavar="FILE", help="a file that does not exist yet")
    target = parser.parse_args(words).file
    for number in (signal.SIGTERM, signal.SIGHUP):  # like Ctrl+C, so that an unfinished copy is removed
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    last_seq = back_up(DataFolder(data or default_folder()).journal, target)
    print(printable(f"Wrote {target}: {target.stat().st_size / 1e6:,.1f} MB, up to event {last_seq:,}."))
    print("To restore it, put it in an empty data folder as journal.db.")
