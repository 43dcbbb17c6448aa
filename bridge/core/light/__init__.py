"""What each light shows."""
