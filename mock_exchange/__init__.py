"""A mock options exchange with Technical Disconnect and the risk controls of Rule 6.14(c)."""
