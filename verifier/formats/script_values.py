"""The right side of an assignment in a MATLAB script: arithmetic on numbers and matrices, by MATLAB's rules."""

from collections.abc import Callable
from fractions import Fraction

from verifier import limits
from verifier.design.log import Fault
from verifier.design.rows import check_shape
from verifier.formats import terms
from verifier.formats.contents import fault
from verifier.formats.script_tokens import Token
from verifier.formats.terms import ONE, ZERO, Grid, Term
from verifier.signals.numbers import shown
from verifier.signals.parse import decimal

_PI = Term(None, "pi")
_DEGREE = terms.divide(_PI, Term(Fraction(180)))
_ENTRYWISE: dict[str, Callable[[Term, Term], Term]] = {
    "+": terms.add,
    "-": terms.subtract,
    ".*": terms.multiply,
    "./": terms.divide,
    ".\\": lambda a, b: terms.divide(b, a),
    ".^": terms.power,
}
_OF_ONE_ENTRY: dict[str, Callable[[Term], Term]] = {
    "tan": lambda x: terms.divide(terms.call("sin", x), terms.call("cos", x)),
    "sind": lambda x: terms.call("sin", terms.multiply(x, _DEGREE)),
    "cosd": lambda x: terms.call("cos", terms.multiply(x, _DEGREE)),
    "deg2rad": lambda x: terms.multiply(x, _DEGREE),
    "rad2deg": lambda x: terms.divide(x, _DEGREE),
    **dict.fromkeys(("double", "full"), lambda x: x),
}
_SHARED = ("sin", "cos", "tanh", "exp", "log", "sqrt", "abs")  # with the grammar of a design
_NOT_NUMBERS = ("i", "j", "Inf", "inf", "NaN", "nan", "eps", "rand", "randn", "true", "false", "end", "t")


class Workspace:
    """A script's variables. One that could not be worked out holds the reason."""

    def __init__(self) -> None:
        self.variables: dict[str, Grid | Fault] = {}
        self.free: dict[str, int] = {}  # names that are used but never set, with the first such line
        self._work = 0

    def spend(self, work: int) -> None:
        self._work += work
        if self._work > limits.SCRIPT_WORK:
            raise Fault("limit", f"the script needs more than the limit of {limits.SCRIPT_WORK} operations.")

    def lookup(self, name: str) -> Grid | None:
        found = self.variables.get(name)
        whole = self.variables.get(name.partition(".")[0])
        if isinstance(cause := whole if found is None else found, Fault):
            raise Inherited(cause.code, cause.message, cause.remedy)
        return None if isinstance(found, Fault) else found


class Inherited(Fault):
    """The fault of a variable that an expression uses."""


def shape(M: Grid) -> tuple[int, int]:
    return len(M), len(M[0]) if M else 0


class Expression:
    def __init__(self, tokens: list[Token], workspace: Workspace) -> None:
        self._tokens = [*tokens, *[Token("sign", "", False, 0)] * 2]
        self._workspace, self._at, self._depth = workspace, 0, 0
        self._in_brackets = False  # where a space can end an entry
        self._end: int | None = None  # what `end` means in the index being read

    def whole(self) -> Grid:
        value = self._sum()
        self._expect("")
        return value

    def indices(self, M: Grid) -> tuple[list[int], list[int]]:
        """The rows and columns, from 0, of `(i, j)`, or of `(i)` in a vector."""
        self._expect("(")
        outer, self._in_brackets = (self._in_brackets, self._end), False
        height, width = shape(M)
        start = self._at
        first = self._index(height)
        if self._take(","):
            picked = first, self._index(width)
        elif min(height, width) == 1 and self._tokens[start].text != ":":
            self._at = start
            along = self._index(max(height, width))
            picked = ([0], along) if height == 1 else (along, [0])
        else:
            raise fault("one index into a matrix is not read.")
        self._expect(")")
        self._in_brackets, self._end = outer
        return picked

    def target(self, M: Grid) -> tuple[list[int], list[int]]:
        """The indices on the left of an assignment."""
        picked = self.indices(M)
        self._expect("")
        return picked

    def _index(self, size: int) -> list[int]:
        if self._take(":"):
            return list(range(size))
        if (count := self._depth + 1) > limits.NESTING:
            raise Fault("limit", f"it is nested more than {count - 1} deep.")
        self._end = size
        picked = [_whole(entry) for row in self._sum() for entry in row]
        if len(picked) == 1 and self._take(":"):
            picked = list(range(picked[0], _whole(_scalar(self._sum())) + 1))
        if not picked or 0 in picked:
            raise fault("an index is empty or 0.")
        return [index - 1 for index in picked]

    def _peek(self) -> Token:
        return self._tokens[self._at]

    def _take(self, *signs: str) -> str:
        token = self._peek()
        if token.kind != "sign" or token.text not in signs:
            return ""
        self._at += 1
        return token.text

    def _expect(self, sign: str) -> None:
        token = self._peek()
        if token.text != sign:
            raise fault(f"{shown(token.text)} is not plain arithmetic." if token.text else "it ends too early.")
        self._at += bool(sign)

    def _starts_entry(self) -> bool:
        """As in [1 -2] and [a (1)]."""
        token, following = self._tokens[self._at : self._at + 2]
        return self._in_brackets and token.spaced and (token.text == "(" or not following.spaced)

    def _sum(self) -> Grid:
        value = self._product()
        while not self._starts_entry() and (sign := self._take("+", "-")):
            value = self._entrywise(sign, value, self._product())
        return value

    def _product(self) -> Grid:
        value = self._signed(self._power)
        while sign := self._take("*", "/", "\\", ".*", "./", ".\\"):
            value = self._multiplied(sign, value, self._signed(self._power))
        return value

    def _signed(self, operand: Callable[[], Grid]) -> Grid:
        self._depth += 1
        if self._depth > limits.NESTING:
            raise Fault("limit", f"it is nested more than {limits.NESTING} deep.")
        sign = self._take("+", "-")
        value = self._signed(operand) if sign else operand()
        self._depth -= 1
        return self._mapped(terms.negate, value) if sign == "-" else value

    def _power(self) -> Grid:
        value = self._atom()
        while sign := self._take("^", ".^", "'", ".'"):
            if "'" in sign:
                value = terms.transposed(self._mapped(lambda x: x, value))
                continue
            signed = self._peek().text in ("+", "-")
            exponent = self._signed(self._atom)
            if signed and self._peek().text in ("^", ".^"):
                raise fault("a^-b^c differs between MATLAB and Octave.", "Add the brackets.")
            if sign == "^" and shape(value) != (1, 1) and exponent == [[terms.MINUS_ONE]]:
                value = self._solved(value, _identity(len(value), len(value)))
            elif sign == "^":
                value = [[terms.power(_scalar(value), _scalar(exponent))]]
            else:
                value = self._entrywise(sign, value, exponent)
        return value

    def _atom(self) -> Grid:
        token = self._peek()
        if self._take("["):
            return self._brackets()
        if token.text == "(":
            arguments = self._arguments()
            if len(arguments) != 1:
                raise fault("a comma stands within round brackets.", "Write decimals with a point.")
            return arguments[0]
        if token.kind not in ("number", "name"):
            self._expect("a number")
        self._at += 1
        if token.kind == "number":
            return [[Term(decimal(token.text.lower().replace("d", "e")))]]
        return self._named(token)

    def _named(self, token: Token) -> Grid:
        name, value = token.text, self._workspace.lookup(token.text)
        if self._peek().text == "(" and not self._starts_entry():
            if value is None:
                return self._function(name, self._arguments())
            down, across = self.indices(value)
            check_shape(len(down), len(across))
            if max(down) >= len(value) or max(across) >= len(value[0]):
                raise fault(f"an index lies outside {name[:80]}.")
            self._workspace.spend(len(down) * len(across))
            return [[value[i][j] for j in across] for i in down]
        if value is not None:
            return value
        if name == "end" and self._end is not None:
            return [[Term(Fraction(self._end))]]
        if name in _NOT_NUMBERS or "." in name:
            raise fault(f"{name[:80]} is not set to a real number.")
        if name != "pi":
            self._workspace.free.setdefault(name, token.line)
        return [[Term(None, name)]]

    def _arguments(self) -> list[Grid]:
        self._expect("(")
        outer, self._in_brackets = self._in_brackets, False
        found = [self._sum()]
        while self._take(","):
            found.append(self._sum())
        self._expect(")")
        self._in_brackets = outer
        return found

    def _brackets(self) -> Grid:
        outer, self._in_brackets = self._in_brackets, True
        rows: Grid = []
        while not self._take("]"):
            if band := [] if self._take(";") else self._band():
                if rows and len(band[0]) != len(rows[0]):
                    raise Fault("shape", f"row {len(rows) + 1} has {len(band[0])} entries, but row 1 {len(rows[0])}.")
                rows += band
                check_shape(*shape(rows))
        self._in_brackets = outer
        return rows

    def _band(self) -> Grid:
        """Blocks side by side."""
        band: Grid = []
        while self._peek().text not in (";", "]"):
            if block := self._sum():
                band = band or [[] for _ in block]
                if len(block) != len(band):
                    raise Fault("shape", f"it joins blocks of {len(band)} and {len(block)} rows.")
                self._workspace.spend(len(block) * len(block[0]))
                for row, more in zip(band, block, strict=True):
                    row += more
                check_shape(*shape(band))
            if not self._take(",") and not self._peek().spaced and self._peek().text != ";":
                self._expect("]")
                self._at -= 1
        return band

    def _mapped(self, function: Callable[[Term], Term], M: Grid) -> Grid:
        self._workspace.spend(len(M) * shape(M)[1])
        return [[function(entry) for entry in row] for row in M]

    def _entrywise(self, sign: str, a: Grid, b: Grid) -> Grid:
        function = _ENTRYWISE[sign]
        if shape(a) == (1, 1):
            return self._mapped(lambda entry: function(a[0][0], entry), b)
        if shape(b) == (1, 1):
            return self._mapped(lambda entry: function(entry, b[0][0]), a)
        if shape(a) != shape(b):
            raise _misfit(sign, a, b)
        self._workspace.spend(len(a) * shape(a)[1])
        return [list(map(function, left, right)) for left, right in zip(a, b, strict=True)]

    def _multiplied(self, sign: str, a: Grid, b: Grid) -> Grid:
        scalar = {"*": (1, 1) in (shape(a), shape(b)), "/": shape(b) == (1, 1), "\\": shape(a) == (1, 1)}
        if scalar.get(sign, True):
            return self._entrywise("." + sign[-1], a, b)
        if sign == "\\":
            return self._solved(a, b)
        if sign == "/":
            return terms.transposed(self._solved(terms.transposed(b), terms.transposed(a)))
        if not b or shape(a)[1] != len(b):
            raise _misfit(sign, a, b)
        self._workspace.spend(len(a) * len(b) * len(b[0]))
        return terms.product(a, b)

    def _solved(self, M: Grid, right: Grid) -> Grid:
        if not M or shape(M) != (len(right), len(right)):
            raise _misfit("\\", M, right)
        self._workspace.spend(len(M) ** 2 * (len(M) + len(right[0])))
        return terms.solved(M, right)

    def _function(self, name: str, arguments: list[Grid]) -> Grid:
        first, count = arguments[0], len(arguments)
        if name in ("eye", "zeros", "ones") and count <= 2:
            sizes = [_whole(entry) for M in arguments for row in M for entry in row]
            if len(sizes) in (1, 2):
                height, width = sizes[0], sizes[-1]
                self._workspace.spend(height * width)
                filled = [[ONE if name == "ones" else ZERO] * width for _ in range(height if width else 0)]
                return _identity(height, width) if name == "eye" and filled else filled
        if name == "blkdiag" or (name == "diag" and count == 1 and min(shape(first)) == 1):
            return self._diagonal(arguments if name == "blkdiag" else [[[entry]] for row in first for entry in row])
        if name == "size" and arguments[1:] in ([], [[[ONE]]], [[[Term(Fraction(2))]]]) and not self._is_free(first):
            both = [Term(Fraction(size)) for size in shape(first)]
            return [[both[_whole(arguments[1][0][0]) - 1]]] if count == 2 else [both]
        if count == 1 and name == "length" and not self._is_free(first):
            return [[Term(Fraction(max(shape(first))))]]
        if count == 1 and name == "inv":
            return self._solved(first, _identity(len(first), len(first)))
        if count == 1 and name in _SHARED:
            return self._mapped(lambda entry: terms.call(name, entry), first)
        if count == 1 and name in _OF_ONE_ENTRY:
            return self._mapped(_OF_ONE_ENTRY[name], first)
        if count == 2 and name in ("min", "max"):
            return [[terms.call(name, *map(_scalar, arguments))]]
        raise fault(f"{name[:80]}(...) is a function, or a use of one, that is not read.")

    def _is_free(self, M: Grid) -> bool:
        """Whether it holds a name that the script does not set, whose size is then unknown."""
        return bool(self._workspace.free) and any(entry.value is None for row in M for entry in row) and len(M) == 1

    def _diagonal(self, blocks: list[Grid]) -> Grid:
        width, rows, left = sum(shape(block)[1] for block in blocks), [], 0
        check_shape(sum(map(len, blocks)), width)
        self._workspace.spend(width * sum(map(len, blocks)))
        for block in blocks:
            rows += [[ZERO] * left + row + [ZERO] * (width - left - len(row)) for row in block]
            left += shape(block)[1]
        return rows


def _identity(height: int, width: int) -> Grid:
    return [[ONE if i == j else ZERO for j in range(width)] for i in range(height)]


def _misfit(sign: str, a: Grid, b: Grid) -> Fault:
    sizes = [" x ".join(map(str, shape(M))) for M in (a, b)]
    return Fault("shape", f"the sizes {sizes[0]} and {sizes[1]} do not fit for {sign}.")


def _scalar(M: Grid) -> Term:
    if shape(M) != (1, 1):
        raise fault("a matrix stands where only a number is read.")
    return M[0][0]


def _whole(term: Term) -> int:
    if term.value is None or term.value.denominator > 1 or term.value < 0:
        raise fault(f"the size or index {shown(term.plain())} is not a whole number.")
    check_shape(int(term.value) or 1)
    return int(term.value)
