"""Results to plots and template values."""
