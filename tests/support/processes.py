"""The processes that are running, by `ps`."""

import subprocess


def processes():
    """Each one's parent and command, by its id."""
    listing = subprocess.check_output(["ps", "-Aww", "-o", "pid=,ppid=,stat=,args="], errors="replace")
    rows = (line.split(None, 3) for line in listing.splitlines())
    return {int(pid): (int(parent), "".join(args)) for pid, parent, state, *args in rows if state[0] != "Z"}


def running(pids):
    return set(pids) & processes().keys()


def descendants(ancestor, module=""):
    """Those of them that run a Python module whose name starts so."""
    table, family = processes(), {ancestor}
    while born := {pid for pid, (parent, _) in table.items() if parent in family} - family:
        family |= born
    return {pid for pid in family - {ancestor} if f"-m {module}" in table[pid][1]}
