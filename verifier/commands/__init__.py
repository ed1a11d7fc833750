"""One function for each command: a design in, a typed result out."""
