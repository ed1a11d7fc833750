"""The largest input that is accepted, in a design or a certificate. docs/limits.md lists them."""

FILE_BYTES = 64 * 2**20  # of a design, a certificate or a text matrix; also of one array, once unpacked
MATRIX_FILE_BYTES = 512 * 2**20  # of a binary file, which may hold much else
MAT_SECONDS = 30  # for reading one .mat file
MAT_MEMORY = 2**30
FILE_VALUES = 3_000_000
TOML_KEYS = 20_000  # and lists
LITERAL_PIECES = 1_100_000  # entries and separators of a MATLAB literal
SCRIPT_WORK = 3_000_000  # operations on entries, in reading one MATLAB script
FILE_NESTING = 32

DIGITS = 400
DECIMAL_EXPONENT = 100
NUMBER_BITS = 8_192  # of a numerator or denominator that an expression computes
EXPRESSION_LENGTH = 10_000
EXPRESSION_SIZE = 30_000  # nodes of an expression and its derivative, with parameters written out
EXPRESSION_WORK = 300_000  # tokens, and nodes of the parameters used, over all expressions of a design
NESTING = 40
TREE_DEPTH = 100
FACTORS = 32
EXPONENT = 200
TABLE_POINTS = 5_000

STATES = 500  # also of inputs, references and disturbances
PARAMETERS = 1_000
RANGES = 12
NAME_LENGTH = 1_000

DELAY = 100  # samples
GUARD_SIZE = 36  # states, lagged actuators and stored commands together; a solve grows as its sixth power
GUARD_ACTUATORS = 8  # the backup is proved for each set of them that may saturate
HORIZON = 4_000_000  # samples of the reference that are enclosed one by one
HORIZON_VALUES = 30_000_000  # those samples, times the states plus twice the entries of r; each takes up to 100 bytes

SAMPLES = 100_000_000  # of one run
TRIALS = 1_000_000
