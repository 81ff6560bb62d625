"""One module for each publisher's layout, with `matches(table)` and `read(table, options)`."""
