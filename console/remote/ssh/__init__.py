"""The console and the operator verbs over SSH.

    pitwatch serve             the exchange, and `supervisor`
    └── the SSH server         `throttle` → `caller` → `session`, with `door` deciding who gets a place
        └── one per login      `login`: the console or a verb, asking the exchange in its operator's name

Each is a process on a lifeline to the one above, so nothing below can delay a heartbeat or outlive `serve`.
"""
