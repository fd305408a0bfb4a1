"""What every protocol shares, one job to a file. Start with `connection.py`."""
