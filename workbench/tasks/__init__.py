"""What a user asks for. Each task returns an `Outcome`."""
