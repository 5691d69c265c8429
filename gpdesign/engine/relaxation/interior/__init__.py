"""An interior-point method, for relaxations too large for the tangent LP to solve quickly."""
