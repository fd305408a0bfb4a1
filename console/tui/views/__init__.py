"""One module for each view. `navigator` lists them, and moves between them."""
