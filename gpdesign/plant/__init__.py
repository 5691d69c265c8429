"""The batch plant, stated once for every design kind."""
