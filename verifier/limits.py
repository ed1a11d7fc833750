"""The largest input that is accepted, in a design or a certificate. docs/limits.md lists them."""

DIGITS = 400
DECIMAL_EXPONENT = 100
EXPRESSION_LENGTH = 10_000
NESTING = 40
EXPONENT = 200
STATES = 500
RANGES = 12
