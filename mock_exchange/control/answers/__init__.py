"""The records that verbs answer with, by subject. `--json` prints them, so their fields are public.

Prices are decimal strings, durations are seconds, and times are UTC. A row's `key` identifies it for as
long as it exists. Any string may hold text from a client or a file. A `premium` is whole dollars:
price x contracts x 100.

A shell loads these modules to print an answer, so they must import nothing that is slow to load.
"""
