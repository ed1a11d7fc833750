"""The general derivation, against numerical trajectories, random samples and formulas written out here."""

import subprocess
import sys
from fractions import Fraction
from functools import reduce

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp
from scipy.linalg import solve_continuous_lyapunov, sqrtm

from verifier.signals import tree
from verifier.symbolic import general, inequalities, lyapunov
from verifier.symbolic import symbols as S
from verifier.symbolic.formulas import evaluate, formula
from verifier.symbolic.words import split, trace, transpose


def norm(M):
    return np.linalg.norm(M, 2)


def value_of(expr, values):
    """A sum of words, from arrays and floats by name."""

    def letter(symbol):
        if symbol.is_Pow:
            return np.linalg.matrix_power(letter(symbol.base), int(symbol.exp))
        return values[symbol.name[:-2]].T if symbol.name.endswith("^T") else values[symbol.name]

    total = []
    for word, weight in split(expr).items():
        scale = float(weight.xreplace({symbol: values[symbol.name] for symbol in weight.free_symbols}))
        total.append(scale * (np.eye(1) if word == 1 else reduce(np.matmul, map(letter, sympy.Mul.make_args(word)))))
    return total


def scalar_of(expr, values):
    return sum(np.trace(term) for term in value_of(expr, values))


def random_loop(rng, n, m, s):
    """A mismatched plant, with P >= I, a full Gamma and two disturbances."""
    A_r = rng.normal(size=(n, n))
    A_r -= (np.linalg.eigvals(A_r).real.max() + 1) * np.eye(n)
    root, G = rng.normal(size=(n, n)), rng.normal(size=(m, m))
    P = solve_continuous_lyapunov(A_r.T, -(root @ root.T + np.eye(n)))
    P *= 1.3 / np.linalg.eigvalsh(P)[0]
    B, K_x, K_r = rng.normal(size=(n, m)), rng.normal(size=(m, n)), rng.normal(size=(m, m))
    N, R = 0.1 * rng.normal(size=(n, n)), 0.1 * rng.normal(size=(n, m))
    loop = {"A_r": A_r, "P": P, "Q": -(A_r.T @ P + P @ A_r), "Gamma": G @ G.T + np.eye(m), "s": s}
    loop |= {"B": B, "B+": np.linalg.pinv(B), "E": rng.normal(size=(n, 2)), "K_x": K_x, "K_r": K_r, "N": N, "R": R}
    return loop | {"A": A_r + N - B @ K_x, "B_r": B @ K_r - R}


@pytest.mark.parametrize(("s", "barrier"), [(-1, True), (0, True), (1, True), (0, False)])
@pytest.mark.parametrize(("n", "m"), [(1, 1), (3, 2), (4, 1)])
def test_the_derived_rate_is_the_slope_of_V_along_a_trajectory(n, m, s, barrier):
    rng = np.random.default_rng(10 * n + m)
    c = random_loop(rng, n, m, s)
    leak = rng.normal(size=(m, n))  # in the projection's place: the identity holds whatever is added to the law

    def signals(t, y):
        x, x_r, K = y[:n, None], y[n : 2 * n, None], y[2 * n :].reshape(m, n)
        e, phi, rate = x - x_r, 6 + np.sin(5 * t), 5 * np.cos(5 * t)
        r, d = np.cos(t + np.arange(m))[:, None], np.array([[np.sin(3 * t)], [0.5]])
        v = K @ x + c["K_r"] @ r + s * rate / phi * c["B+"] @ e
        u = v * min(1, 0.01 / norm(v))
        form = (e.T @ c["P"] @ e).item()
        h = phi**2 - form if barrier else 1.0
        K_err = K - c["K_x"]
        V = (np.log(phi**2 / h) if barrier else form) / 2 + np.trace(K_err.T @ np.linalg.solve(c["Gamma"], K_err)) / 2
        now = {"x": x, "x_r": x_r, "e": e, "r": r, "d": d, "u": u, "du": u - v, "K_err": K_err, "Z": leak}
        return c | now | {"h": h, "rho": rate / phi, "V": V}

    def flow(t, y):
        z = signals(t, y)
        x_rate = c["A"] @ z["x"] + c["B"] @ z["u"] + c["E"] @ z["d"]
        K_rate = -c["Gamma"] @ c["B"].T @ c["P"] @ z["e"] @ z["x"].T / z["h"] + leak
        return np.concatenate([x_rate, c["A_r"] @ z["x_r"] + c["B_r"] @ z["r"], K_rate], axis=None)

    start = np.concatenate([0.2 * rng.normal(size=2 * n), rng.normal(size=m * n)])
    path = solve_ivp(flow, (0, 0.45), start, method="DOP853", rtol=1e-12, atol=1e-12, dense_output=True).sol
    for t in (0.05, 0.2, 0.4):  # the envelope grows at the first two times, and shrinks at the last
        z, dt = signals(t, path(t)), 1e-5
        slope = (signals(t + dt, path(t + dt))["V"] - signals(t - dt, path(t - dt))["V"]) / (2 * dt)
        assert z["h"] > 0 and norm(z["du"]) > 0.001
        assert scalar_of(lyapunov.derivative(barrier).total, z) / z["h"] == pytest.approx(slope, rel=1e-6, abs=1e-7)


def random_state(rng):
    """A loop at one instant, with each constant computed from its definition."""
    n = int(rng.integers(1, 5))
    m, s = int(rng.integers(1, n + 1)), int(rng.integers(-1, 2))
    z = random_loop(rng, n, m, s)
    z |= {name: rng.normal(size=(rows, 1)) for name, rows in {"e": n, "x_r": n, "r": m, "du": m, "d": 2}.items()}
    z |= {"K_hat": rng.normal(size=(m, n)), "rho": rng.normal(), "phi": rng.uniform(0.1, 2), "h": rng.uniform()}
    z["K_hat"] *= 1.1 * np.linalg.norm(z["K_x"]) / np.linalg.norm(z["K_hat"])  # on a Frobenius ball that holds K_x
    z |= {"K_err": z["K_hat"] - z["K_x"], "Z": -rng.uniform() * z["Gamma"] @ z["K_hat"]}
    if rng.uniform() < 0.5:
        z["d"] = z["E"].T @ z["P"] @ z["e"]  # the worst direction
    L = sqrtm(z["P"]).real
    inverse = np.linalg.inv(L)
    projector = L @ z["B"] @ z["B+"] @ inverse
    M = np.eye(n) - s * (projector + projector.T) / 2
    norms = {"e_norm": z["e"], "Le_norm": L @ z["e"], "du_norm": z["du"], "X_r": z["x_r"], "r_bar": z["r"]}
    norms |= {"d_bar": z["d"], "K_bar": z["K_hat"], "Kr_bar": z["K_r"], "B_norm": z["B"], "B_plus_norm": z["B+"]}
    norms |= {"lambda_max_P": z["P"], "b": L @ z["B"], "p": L @ z["E"], "l": inverse, "B_plus_L": z["B+"] @ inverse}
    norms |= {"N_e": L @ z["N"] @ inverse, "N_x": L @ z["N"], "N_r": L @ z["R"]}
    z |= {name: norm(matrix) for name, matrix in norms.items()}
    z |= {"lambda_min_Q": np.linalg.eigvalsh(z["Q"])[0], "a": np.linalg.eigvalsh(inverse @ z["Q"] @ inverse)[0] / 2}
    mu = np.linalg.eigvalsh(-np.sign(z["rho"]) * M)[-1]
    return z | {"mu": mu, "s_abs": abs(s), "phi_rate": abs(z["rho"]) * z["phi"]}


@pytest.mark.parametrize("table", ["PAPER_TERMS", "PAPER_CONTROL", "REPAIRED_TERMS", "REPAIRED_CONTROL"])
def test_each_named_inequality_holds_and_is_attained(table):
    rng = np.random.default_rng(1)
    rules = getattr(inequalities, table)
    least_slack = dict.fromkeys(rules, np.inf)
    for _ in range(60):
        z = random_state(rng)
        if table.startswith("PAPER"):
            z["d"] = rng.normal(size=z["e"].shape)
            z["d_bar"] = norm(z["d"])
        for rule in rules:
            left = norm(sum(value_of(rule.term, z))) if table.endswith("CONTROL") else scalar_of(rule.term, z)
            right = scalar_of(rule.bound, z)
            assert left <= right + 1e-9 * (1 + abs(right)), rule
            if right:
                least_slack[rule] = min(least_slack[rule], (right - left) / abs(right))
    assert all(slack < 1e-9 for rule, slack in least_slack.items() if rule is not inequalities.PROJECTION)


def test_a_term_without_a_rule_is_an_error():
    stray = transpose(S.e) * S.P * S.B * S.K_err * S.x
    with pytest.raises(inequalities.DerivationError, match="no inequality"):
        inequalities.bound(lyapunov.derivative().total + stray, inequalities.REPAIRED_TERMS)


@pytest.mark.parametrize("term", [transpose(S.e) * S.Q * S.e, -S.rho * transpose(S.e) * S.P * S.e])
def test_a_rule_is_not_used_with_the_wrong_sign_or_in_part(term):
    with pytest.raises(inequalities.DerivationError, match="another sign or weight"):
        inequalities.bound(term, inequalities.REPAIRED_TERMS)


def test_the_papers_inequalities_do_not_cover_the_true_derivative():
    true = trace(lyapunov.derivative().total.xreplace(general.PAPER_SETTING))
    with pytest.raises(inequalities.DerivationError, match="no inequality"):
        inequalities.bound(true, inequalities.PAPER_TERMS)


def test_a_demand_that_is_not_affine_is_an_error():
    with pytest.raises(inequalities.DerivationError, match="not affine"):
        general.affine(S.a * S.phi**2, S.phi)


def by_hand():
    eta = S.lambda_min_Q / (2 * S.lambda_max_P * S.B_norm)
    beta, disturbance, rate = eta * S.X_r + S.Kr_bar * S.r_bar, S.d_bar / S.B_norm, S.B_plus_norm * S.phi_rate
    a, push = S.a - S.N_e, S.p * S.d_bar + S.N_x * S.X_r + S.N_r * S.r_bar
    alpha1, alpha2 = S.l * S.K_bar - a / S.b, S.s_abs * S.B_plus_L + S.mu / S.b
    offset = S.K_bar * S.X_r + S.Kr_bar * S.r_bar + push / S.b
    return {
        "paper.eta": eta,
        "paper.alpha1": S.K_bar - eta,
        "paper.alpha2": S.B_plus_norm,
        "paper.beta": beta,
        "paper.disturbance": disturbance,
        "paper.demand": (S.K_bar - eta) * S.phi_x + rate + beta + disturbance,
        "paper.alpha_demand": (S.K_bar - eta) * S.phi + rate + beta + disturbance,
        "paper.input_only": beta,
        "repaired.r0": a * S.phi - S.mu * S.phi_rate - push,
        "repaired.alpha1": alpha1,
        "repaired.alpha2": alpha2,
        "repaired.beta": offset,
        "repaired.demand": alpha1 * S.phi + alpha2 * S.phi_rate + offset,
    }


@pytest.mark.parametrize(("name", "typed"), by_hand().items())
def test_derived_formulas_equal_the_typed_ones_exactly_and_in_floats(name, typed):
    assert sympy.expand(formula(name) - typed) == 0
    point = {symbol: Fraction(index + 2, 7) for index, symbol in enumerate(sorted(typed.free_symbols, key=str))}
    expected = Fraction(str(typed.subs(point)))
    assert evaluate(name, {symbol.name: tree.const(value) for symbol, value in point.items()}).rational == expected
    arrays = evaluate(name, {symbol.name: np.full(2, float(value)) for symbol, value in point.items()})
    assert arrays.dtype == float and arrays == pytest.approx([float(expected)] * 2)


def test_evaluate_keeps_signals_and_fractions_exact():
    values = {"d_bar": tree.T, "B_norm": Fraction(1, 3), "unused": 0.5}
    assert evaluate("paper.disturbance", values) == 3 * tree.T
    assert evaluate("paper.alpha2", {"B_plus_norm": Fraction(1, 3), "phi": tree.T}) == tree.const(Fraction(1, 3))
    assert evaluate("paper.disturbance", {"d_bar": np.array([1, 2]), "B_norm": Fraction(2)}).dtype == float
    with pytest.raises(TypeError, match="both exact expressions and floats"):
        evaluate("paper.disturbance", values | {"B_norm": 0.1})


@pytest.mark.parametrize("name", ["paper.disturbance", "paper.gamma", "sharp.alpha1"])
def test_a_missing_symbol_or_formula_is_a_key_error(name):
    with pytest.raises(KeyError):
        evaluate(name, {"d_bar": 1.0})


def test_steps_can_be_held_without_sympy():
    code = "import sys, verifier.symbolic.steps; sys.exit('sympy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
