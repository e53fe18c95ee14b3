"""How sensors break."""
