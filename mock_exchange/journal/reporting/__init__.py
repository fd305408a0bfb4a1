"""Reading the facts of an incident report out of the journal. `console/output/report` puts them in words.

All of it runs in the process of whoever asked, on a read-only connection and a few rows at a time. So a
report takes none of the exchange's time, however large the journal is, and needs no exchange to be running.
"""
