"""The assumptions and the closed-form conditions, evaluated for all time and explained."""
