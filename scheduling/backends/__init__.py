"""The solvers that schedules are found with."""
