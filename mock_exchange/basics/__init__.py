"""What every layer needs: time, money, text, errors and files."""
