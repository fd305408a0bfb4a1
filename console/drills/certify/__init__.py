"""A rehearsal for a firm's own connected program. Only the real venue can certify it.

Every verdict rests on what the exchange saw, timed by the exchange's clock, or on the position that the
program reports. What could not be seen is "not shown", never a pass. `points` has the table of points,
`rehearsal` runs them, and the other modules examine them.
"""
