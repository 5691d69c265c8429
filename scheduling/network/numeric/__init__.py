"""The parts of a `Plant`: a problem in numbers near 1, with every shorthand written out."""
