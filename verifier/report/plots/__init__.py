"""What a report draws, in no particular format."""
