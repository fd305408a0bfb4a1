"""The exchange's data folder: where each thing lives in it, and who holds it."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mock_exchange.basics.errors import PitwatchError

_MAX_SOCKET_PATH_BYTES = 100


def user_path(text: str | Path) -> Path:
    """Expands `~`. Unlike `Path.expanduser`, it leaves an unknown user's as it is."""
    name = os.path.expanduser(str(text).replace("\0", "\ufffd"))
    try:
        os.fsencode(name)
    except UnicodeEncodeError:  # it was read as UTF-8, which the locale is not
        name = os.fsdecode(name.encode(errors="replace"))
    return Path(name)


def default_folder() -> Path:
    if named := os.environ.get("PITWATCH_DATA"):
        return Path(named)
    import platformdirs

    return platformdirs.user_data_path("pitwatch")


class DataFolder:
    def __init__(self, path: Path) -> None:
        self.path = user_path(path).absolute()
        self.journal = self.path / "journal.db"
        self.socket = self.path / "control.sock"
        self.keep_file = self.path / "keep"  # if it exists, a temporary folder is not deleted
        self.demo_file = self.path / "demo.toml"  # if it exists, the demo runs it in place of its own

    @contextmanager
    def socket_path(self) -> Iterator[str]:
        """A name for the control socket that fits a socket address, however deep the folder is."""
        if len(bytes(self.socket)) <= _MAX_SOCKET_PATH_BYTES:
            yield str(self.socket)
            return
        if hasattr(os, "O_PATH") and os.path.isdir("/proc/self/fd"):  # Linux needs nothing written for it
            descriptor = os.open(self.path, os.O_PATH)
            try:
                yield f"/proc/self/fd/{descriptor}/{self.socket.name}"
            finally:
                os.close(descriptor)
            return
        import tempfile

        with tempfile.TemporaryDirectory(dir="/tmp") as shallow:
            link = Path(shallow, "data")
            link.symlink_to(self.path)
            yield str(link / self.socket.name)

    def throw_away(self) -> None:
        import shutil

        if not self.keep_file.exists():
            shutil.rmtree(self.path, ignore_errors=True)

    def lend_temporary_folder(self) -> None:
        """If no temporary folder can be written, as in a read-only container, use one in the data folder.

        That goes for this process and its children.
        """
        import tempfile

        with suppress(FileNotFoundError):
            if tempfile.gettempdir() != os.getcwd():  # Python's last resort, which children may not share
                return
        with suppress(OSError):  # whatever needs one will then say that there is none
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            (self.path / "tmp").mkdir(mode=0o700, exist_ok=True)
            os.environ["TMPDIR"] = tempfile.tempdir = str(self.path / "tmp")

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep every other exchange out. The system lets go if this process dies."""
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = (self.path / "lock").open("a")
        except OSError as error:
            raise PitwatchError(f"cannot use {self.path} as the data folder: {error.strerror}") from None
        with lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise PitwatchError(
                    f"an exchange is already running in {self.path}; "
                    "use `pitwatch attach`, or give this one another --data folder"
                ) from None
            self.lend_temporary_folder()
            yield
