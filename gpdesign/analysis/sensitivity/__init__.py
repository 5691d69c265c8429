"""How the optimal objective responds to each input."""
