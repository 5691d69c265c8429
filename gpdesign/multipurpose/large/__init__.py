"""What a plain solve adds to the merged model for large plants."""
