"""The risk controls of Rule 6.14(c), one to a file."""
