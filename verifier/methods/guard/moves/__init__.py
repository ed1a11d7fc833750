"""From a setpoint to a reference model and a command with which the move is certified."""
