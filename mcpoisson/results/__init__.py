"""`Result` and `Summary`, their file format and their displays."""
