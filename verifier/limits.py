"""The largest input that is accepted, in a design or a certificate. docs/limits.md lists them."""

FILE_BYTES = 64 * 2**20  # of a design, a certificate or a text matrix; also of one array, once unpacked
MATRIX_FILE_BYTES = 512 * 2**20  # of a binary file, which may hold much else
FILE_VALUES = 3_000_000
FILE_NESTING = 32

DIGITS = 400
DECIMAL_EXPONENT = 100
EXPRESSION_LENGTH = 10_000
EXPRESSION_SIZE = 20_000  # operands, once parameters are written out and the product rule is applied
EXPRESSION_TEXT = 500_000  # characters, over all distinct expressions of a design
NESTING = 40
EXPONENT = 200
TABLE_POINTS = 5_000

STATES = 500  # also of inputs, references and disturbances
PARAMETERS = 1_000
RANGES = 12
NAME_LENGTH = 1_000

SAMPLES = 100_000_000  # of one run
TRIALS = 1_000_000
