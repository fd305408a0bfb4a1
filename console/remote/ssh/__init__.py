"""The console and the operator verbs over SSH: `server` → `connection` → `session`."""
