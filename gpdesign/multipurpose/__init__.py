"""Multipurpose batch plants, after Vaselenak, Grossmann and Westerberg (1986)."""
