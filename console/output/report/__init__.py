"""Incident reports. `wording` makes a `Document` of the findings, and `text` and `html` lay it out."""
