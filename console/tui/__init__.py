"""The terminal interface. Each layer imports only from those below it.

app.py            the application
main_screen.py    the screen that puts the parts together
actions/          what each key does. A new key is a row in one of these tables
views/            what each tab shows. A new column is a row in a view's `COLUMNS`
dialogs/          what opens over the main screen
widgets/          tables, panels and prompts, which know nothing of the exchange's verbs
"""
