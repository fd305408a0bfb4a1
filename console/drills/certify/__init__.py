"""A rehearsal for a firm's own connected program. Only the real venue can certify it.

Every verdict rests on what the exchange saw, timed by the exchange's clock. What it had no chance to see is
"not shown", never a pass. `rehearsal` has the table of points, which the other modules examine.
"""
