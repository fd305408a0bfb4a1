"""Everything that an operator can do. The keys, footer, help, palette and `:` line are all read from here.

Each module is a class that is given only the parts of the console that it needs. Its `actions` method is a
table, and a new key is a new row in one of those tables. The main screen gathers them in a `Keymap`.
"""
