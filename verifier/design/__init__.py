"""The typed model of a design, and its validation."""
