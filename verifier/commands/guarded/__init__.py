"""The commands, for a design with sampling and real actuators."""
