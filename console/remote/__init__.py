"""Reaching the console and the verbs from another machine: over SSH, or in a browser.

    pitwatch serve           the exchange, and `supervisor`
    └── the remote server    `ssh/` and `web/` accept connections, each behind a `throttle`. For every
        │                    login they start a `relay`, if `capacity` has room for it. `api/` answers
        │                    HTTP calls itself
        └── one per login    `login`: the console or a verb, on a pty, as an operator, a guest or a watcher

Each is a process on a lifeline to the one above, so nothing below can delay a heartbeat or outlive `serve`.
"""
