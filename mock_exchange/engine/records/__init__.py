"""The plain records that events and the state are made of. The journal stores most of them."""
