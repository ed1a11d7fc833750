"""SymPy objects as plain text and as LaTeX, with factors in a textbook's order and long sums broken into lines."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

import sympy
from sympy import Add, Expr, Matrix, Mul

from verifier.symbolic import symbols as S
from verifier.symbolic.steps import Step

WIDTH = 70  # characters of plain text; typeset, that many fit the 345 points of LaTeX's A4 article
DIGITS = 6
_MATRIX_WIDTH = 40  # characters in a row, beyond which a matrix is set in smaller type
_RELATIONS = {"<=": r"\le", ">=": r"\ge", "~": r"\approx"}
_LAST = [S.r_bar, S.X_r, S.d_bar, S.phi_x, S.phi, S.phi_rate, S.e_norm, S.Le_norm, S.du_norm]
_FIRST = [S.s, S.rho, S.s_abs, S.l, S.lambda_max_P, S.eta, S.alpha1, S.alpha2]
# Where a term goes in a sum, by the first of these symbols that it holds. The error's own terms, at 0, come first.
_GROUPS = {"Z": 12, "N_r": 11, "R": 11, "w_": 11, "N_x": 10, "N": 10, "N_e": 1, "d_bar": 9, "d": 9, "d_": 9}
_GROUPS |= {"du_norm": 8, "du": 8, "du_": 8, "r_bar": 7, "r": 7, "X_r": 6, "rho": 3, "phi_rate": 3, "z_": 2}


@dataclass(frozen=True)
class Math:
    """A piece of a formula, both ways."""

    text: str
    latex: str

    def __add__(self, other: "Math") -> "Math":
        return Math(self.text + other.text, self.latex + other.latex)

    def inside(self, text: str, latex: str) -> "Math":
        """This piece, put in place of the @ in each template."""
        return Math(text.replace("@", self.text), latex.replace("@", self.latex))


@dataclass(frozen=True)
class Display:
    """A whole formula, in lines."""

    text: tuple[str, ...]
    latex: tuple[str, ...]


def step(title: str, reason: str, *displays: Display) -> Step:
    text = "\n".join(line for display in displays for line in display.text)
    return Step(title, reason, text, tuple(line for display in displays for line in display.latex))


def relation(*parts: Expr | Math | str) -> Display:
    """Sides and the signs between them, such as (a, "<=", b, "=", c). A line breaks before a sign or a term."""
    pieces, sign = [], Math("", "")
    for part in parts:
        if isinstance(part, str):
            sign = Math(f" {part} ", f" {_RELATIONS.get(part, part)} ")
        else:
            first, *others = [part] if isinstance(part, Math) else _terms(part)
            pieces += [sign + first, *others]
    lines = pieces[:1]
    for piece in pieces[1:]:
        if len(lines[-1].text + piece.text) > WIDTH:
            lines.append(Math("   ", r"\qquad {}") + piece)
        else:
            lines[-1] += piece
    return Display(tuple(line.text for line in lines), tuple(line.latex for line in lines))


def show(expr: Expr) -> Math:
    return _join(_terms(expr), "", "")


def norm(expr: Expr) -> Math:
    return show(expr).inside("|@|", r"\|@\|")


def closed(number: Expr) -> Math:
    """An exact number, as SymPy prints it."""
    return Math(sympy.sstr(number), sympy.latex(number))


def decimal(value: float) -> Math:
    text = f"{value + 0.0:.{DIGITS}g}"  # adding 0 turns -0 into 0
    if math.isinf(value):
        return Math(text, text.replace("inf", r"\infty"))
    mantissa, _, exponent = text.partition("e")
    return Math(text, rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else text)


def is_decimal(number: Expr) -> bool:
    """Whether `decimal` prints this number without rounding it."""
    return bool(number.is_Rational) and Decimal(decimal(float(number)).text).as_integer_ratio() == (number.p, number.q)


def matrix(opening: Math, M: Matrix) -> Display:
    """A matrix after an opening such as "P = ". The text has a line for each row."""
    rows = [[show(entry) for entry in row] for row in M.tolist()]
    if M.shape == (1, 1):
        return relation(opening + rows[0][0])
    widths = [max(len(entry.text) for entry in column) for column in zip(*rows, strict=True)]
    text = ["  ".join(entry.text.rjust(width) for entry, width in zip(row, widths, strict=True)) for row in rows]
    margins = [opening.text] + [" " * len(opening.text)] * (M.rows - 1)
    body = r" \\ ".join(" & ".join(entry.latex for entry in row) for row in rows)
    kind = "smallmatrix" if sum(widths) > _MATRIX_WIDTH else "matrix"
    return Display(
        tuple(f"{margin}[{row}]" for margin, row in zip(margins, text, strict=True)),
        (rf"{opening.latex}\left[\begin{{{kind}}} {body} \end{{{kind}}}\right]",),
    )


def _join(pieces: Iterable[Math], text: str, latex: str) -> Math:
    listed = list(pieces)
    return Math(text.join(piece.text for piece in listed), latex.join(piece.latex for piece in listed))


def _terms(expr: Expr) -> list[Math]:
    """The terms of a sum, each with its sign."""
    pieces: list[Math] = []
    for term in sorted(Add.make_args(sympy.sympify(expr, strict=True)), key=_term_order):
        negative = bool(term.as_coeff_Mul()[0].is_negative)
        sign = (" - " if negative else " + ") if pieces else ("-" if negative else "")
        pieces.append(Math(sign, sign) + _product(-term if negative else term))
    return pieces


def _term_order(term: Expr) -> tuple[int, bool, str]:
    number, rest = term.as_coeff_Mul()
    names = {symbol.name.rstrip("0123456789") for symbol in term.free_symbols}
    group = next((place for name, place in _GROUPS.items() if name in names), 4 if term.is_number else 0)
    return group, bool(number.is_negative) and "e_" not in names, str(rest)


def _factor_order(factor: Expr) -> tuple[int, bool, str]:
    base = factor.as_base_exp()[0]
    place = _FIRST.index(base) - len(_FIRST) if base in _FIRST else _LAST.index(base) + 1 if base in _LAST else 0
    return place, not base.name.startswith("e_") if base.is_Symbol else False, str(base)


def _product(term: Expr) -> Math:
    number, rest = term.as_coeff_Mul()
    scalars, letters = rest.args_cnc()
    factors = sorted((factor for factor in scalars if factor != 1), key=_factor_order)
    above = [_factor(factor) for factor in factors if not factor.as_base_exp()[1].is_negative]
    below = [_factor(1 / factor) for factor in factors if factor.as_base_exp()[1].is_negative]
    if number.is_Rational and number.q < 1000 and number.p < 10_000 and (number.q <= 8 or not is_decimal(number)):
        top, bottom = Math(str(number.p), str(number.p)), Math(str(number.q), str(number.q))
        below = [bottom, *below] if number.q != 1 else below
    else:
        top = decimal(float(number))
    if top.text != "1" or not (above or letters):
        above.insert(0, top)
    word = [_word(letters)] if letters else []
    if not below:
        return _join(above + word, " ", r"\,")
    under = _join(below, " ", r"\,")
    text = " ".join(piece.text for piece in above + word) + (f"/({under.text})" if below[1:] else f"/{under.text}")
    over = _join(above, " ", r"\,").latex or "1"
    return Math(text, rf"\frac{{{over}}}{{{under.latex}}}" + "".join(rf"\,{piece.latex}" for piece in word))


def _word(letters: list[Expr]) -> Math:
    word = _join(map(_factor, letters), " ", " ")
    return word.inside("tr(@)", r"\operatorname{tr}(@)") if Mul(*letters).has(S.Gamma**-1) else word


def _factor(factor: Expr) -> Math:
    if factor.is_Symbol:
        return Math(S.TEXT[factor], S.LATEX[factor])
    if factor.is_Pow:
        return _factor(factor.base) + Math(f"^{factor.exp}", f"^{{{factor.exp}}}")
    if isinstance(factor, sympy.log):
        return show(factor.args[0]).inside("log(@)", r"\log\left(@\right)")
    if factor.is_Add:
        return show(factor).inside("(@)", r"\left(@\right)")
    raise TypeError(f"no way to print {factor}")
