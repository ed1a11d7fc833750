"""Floating-point searches. They only propose: every answer goes through the checker."""
