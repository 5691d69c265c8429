"""An optimum to rounding error, with its Karush-Kuhn-Tucker multipliers."""
