"""One module per built-in kind, each defining `KIND`."""
