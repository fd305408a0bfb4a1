"""Errors meant for a person: each is one line that names the cause."""


class PitwatchError(Exception):
    exit_status = 1


class BadInput(PitwatchError):
    """A command line, configuration or drill that cannot be understood."""

    exit_status = 2


class Refused(PitwatchError):
    """The exchange understood, and said no."""


class Forbidden(Refused):
    """The operator's role does not allow it."""


class BadUsage(Refused):
    """The exchange refused a verb because of a mistake in its arguments."""

    exit_status = 2


class Unreachable(PitwatchError):
    """No exchange answers."""


class JournalError(PitwatchError):
    """The journal cannot be read or written."""
