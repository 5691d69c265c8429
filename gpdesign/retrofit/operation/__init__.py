"""What given equipment can do: its groups, its best rates and what it should make."""
