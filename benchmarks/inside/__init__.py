"""What runs inside a scratch installation: making its data, and timing work on it."""
