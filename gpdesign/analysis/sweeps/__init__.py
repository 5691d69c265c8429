"""Re-optimise a design over grids, scenarios and random samples of its inputs."""
