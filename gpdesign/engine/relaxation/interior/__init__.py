"""An interior-point method, for continuous programs and for the roots of very large trees."""
