"""What a plain solve adds to the merged model for large plants with only the papers' keys."""
