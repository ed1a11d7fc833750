"""The symbols of the derivation, and how each is written.

Matrices and vectors are noncommutative symbols without a shape, so that a result holds for every n and m.
"""

from sympy import Symbol

TEXT: dict[Symbol, str] = {}
LATEX: dict[Symbol, str] = {}
TRANSPOSE: dict[Symbol, Symbol] = {}
TRANSPOSED: set[Symbol] = set()  # the symbols that stand for another's transpose


def _scalar(name: str, latex: str, text: str = "") -> Symbol:
    symbol = Symbol(name)
    TEXT[symbol], LATEX[symbol] = text or name, latex
    return symbol


def _matrix(name: str, latex: str, symmetric: bool = False) -> Symbol:
    symbol = Symbol(name, commutative=False)
    other = symbol if symmetric else Symbol(f"{name}^T", commutative=False)
    TEXT[other], LATEX[other] = other.name, rf"{latex}^{{\top}}" if "^" not in latex else rf"({latex})^{{\top}}"
    TEXT[symbol], LATEX[symbol] = name, latex
    TRANSPOSE[symbol], TRANSPOSE[other] = other, symbol
    if not symmetric:
        TRANSPOSED.add(other)
    return symbol


# The loop.
x, x_r, e = _matrix("x", "x"), _matrix("x_r", "x_r"), _matrix("e", "e")
r, d, du = _matrix("r", "r"), _matrix("d", "d"), _matrix("du", r"\Delta u")  # du = u - v
A, B, E = _matrix("A", "A"), _matrix("B", "B"), _matrix("E", "E")
A_r, B_r, B_plus = _matrix("A_r", "A_r"), _matrix("B_r", "B_r"), _matrix("B+", "B^{+}")
K_x, K_r = _matrix("K_x", "K_x"), _matrix("K_r", "K_r")
K_hat, K_err = _matrix("K_hat", r"\hat{K}"), _matrix("K_err", r"\tilde{K}")  # K_err = K_hat - K_x
P, Q, Gamma = _matrix("P", "P", True), _matrix("Q", "Q", True), _matrix("Gamma", r"\Gamma", True)
N, R = _matrix("N", "N"), _matrix("R", "R")  # the mismatches A + B K_x - A_r and B K_r - B_r
Z = _matrix("Z", "Z")  # what the projection adds to the gradient law
s, h, rho = _scalar("s", "s"), _scalar("h", "h"), _scalar("rho", r"\rho")

# Envelopes and bounds.
phi, phi_x, phi_u = _scalar("phi", r"\phi"), _scalar("phi_x", r"\phi_x"), _scalar("phi_u", r"\phi_u")
phi_rate = _scalar("phi_rate", r"|\dot{\phi}|", "|phi'|")
K_bar, Kr_bar = _scalar("K_bar", r"\bar{K}_x"), _scalar("Kr_bar", r"\bar{K}_r")
r_bar, X_r, d_bar = _scalar("r_bar", r"\bar{r}"), _scalar("X_r", "X_r"), _scalar("d_bar", r"\bar{d}")
e_norm, Le_norm = _scalar("e_norm", r"\|e\|", "|e|"), _scalar("Le_norm", r"\|Le\|", "|L e|")
du_norm = _scalar("du_norm", r"\|\Delta u\|", "|du|")

# The paper's constants.
lambda_min_Q = _scalar("lambda_min_Q", r"\lambda_{\min}(Q)", "lambda_min(Q)")
lambda_max_P = _scalar("lambda_max_P", r"\lambda_{\max}(P)", "lambda_max(P)")
B_norm, B_plus_norm = _scalar("B_norm", r"\|B\|", "|B|"), _scalar("B_plus_norm", r"\|B^{+}\|", "|B+|")
eta = _scalar("eta", r"\eta")

# The repaired condition's constants; L is the square root of P.
a, b, p, l, mu = _scalar("a", "a"), _scalar("b", "b"), _scalar("p", "p"), _scalar("l", "l"), _scalar("mu", r"\mu")
s_abs, B_plus_L = _scalar("s_abs", "|s|", "|s|"), _scalar("B_plus_L", r"\|B^{+}L^{-1}\|", "|B+ L^-1|")
N_e, N_x, N_r = _scalar("N_e", "N_e"), _scalar("N_x", "N_x"), _scalar("N_r", "N_r")

alpha1, alpha2, beta = _scalar("alpha1", r"\alpha_1"), _scalar("alpha2", r"\alpha_2"), _scalar("beta", r"\beta")


def component(name: str, latex: str, index: int) -> Symbol:
    """An entry of a vector, counted from 1."""
    return _scalar(f"{name}_{index}", f"{latex}_{{{index}}}")
