"""Windows on tables of up to millions of rows, sorted and filtered in turns. Start with `windowed.py`."""
