"""Numbered reports: what each client is told, kept so that it can be sent again."""
