"""What follows a proved minimum: where all its minimisers are, and its further digits."""
