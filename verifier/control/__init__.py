"""The laws that ship: the guarded controller as plain data, and one step of it."""
