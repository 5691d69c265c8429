"""What every kind of problem shares. Nothing here imports a solver."""
