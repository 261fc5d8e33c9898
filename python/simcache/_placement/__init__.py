"""What to store where, for a known demand."""
