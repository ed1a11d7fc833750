"""What the user states: the design file, its exact model, and reading and writing it."""
