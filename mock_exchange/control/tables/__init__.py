"""Windows on tables of up to millions of rows, sorted and filtered in turns. Start with `listing.py`."""
