"""One plant, many futures: a sweep that holds a design and plans only its use anew."""
