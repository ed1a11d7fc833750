"""The derivation for one design: closed forms, and what is printed."""

import re
import shutil
import subprocess
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import sympy
from flint import fmpq, fmpq_mat
from latex2mathml.converter import convert
from scipy.linalg import solve_continuous_lyapunov, sqrtm

from verifier.formats.public import Design
from verifier.rational import floats, identity, printed_matrix
from verifier.symbolic import symbols as S
from verifier.symbolic.formulas import evaluate, steps
from verifier.symbolic.printing import WIDTH, decimal, relation, show
from verifier.symbolic.radicals import largest_eigenvalue, least_eigenvalue
from verifier.symbolic.specific import derive_for
from verifier.symbolic.steps import Derivation, Step

DESIGNS = Path(__file__).parents[1] / "designs"
PLANTS = sorted(f"plants/{path.stem}" for path in (DESIGNS / "plants").glob("*.toml"))
CASES = ["scalar-by-hand", "paper-example-1", "paper-example-2", "input-only-holds", "gap-state-only"]


def arguments(name, growing=0, **changes):
    """What `derive_for` takes, with every constant computed from its definition in floats."""
    problem = replace(Design.load(DESIGNS / f"{name}.toml")._problem, **changes)
    Ar, B, E = floats(problem.Ar), floats(problem.B), floats(problem.E)
    Q = None if problem.P is not None else identity(problem.n) if problem.Q is None else problem.Q
    if Q is not None:
        P = solve_continuous_lyapunov(Ar.T, -floats(Q))
        P = (P + P.T) / 2 / (1 if problem.classical else np.linalg.eigvalsh(P)[0])
        problem = replace(problem, P=printed_matrix(P))
    problem = replace(problem, rate_sign=problem.rate_sign or 0, Kx_bound=problem.Kx_bound or Fraction(3))
    P = floats(problem.P)
    decay, L, B_plus = -(Ar.T @ P + P @ Ar), sqrtm(P).real, np.linalg.pinv(B)
    inverse = np.linalg.inv(L)
    projector = L @ B @ B_plus @ inverse
    M = np.eye(problem.n) - problem.rate_sign * (projector + projector.T) / 2

    def norms(**matrices):
        return {key: float(np.linalg.norm(matrix, 2)) for key, matrix in matrices.items()}

    bounds = {"K_bar": problem.Kx_bound, "Kr_bar": problem.Kr_bound or Fraction(1), "r_bar": problem.r_bound or 1}
    bounds["X_r"] = problem.x_bound.expr.rational if problem.x_bound else 0.9
    bounds["d_bar"] = Fraction(1, 10) if problem.d_bound else Fraction(0)
    paper = bounds | norms(lambda_max_P=P, B_norm=B, B_plus_norm=B_plus)
    paper["lambda_min_Q"] = float(np.linalg.eigvalsh(decay)[0])
    repaired = bounds | norms(b=L @ B, p=L @ E, l=inverse, B_plus_L=B_plus @ inverse)
    repaired |= {"a": float(np.linalg.eigvalsh(inverse @ decay @ inverse)[0] / 2), "s_abs": abs(problem.rate_sign)}
    repaired |= {"mu": float(np.linalg.eigvalsh(-M if growing else M)[-1]), "growing": growing}
    return problem, paper, repaired | dict.fromkeys(("N_e", "N_x", "N_r"), Fraction(0)), Q


@cache
def derived(name):
    return derive_for(*arguments(name))


def section(derivation, condition, title):
    (step,) = (step for step in derivation.specific[condition] if step.title == title)
    return step.text


def test_the_scalar_plant_gives_the_numbers_worked_by_hand():
    derivation = derived("scalar-by-hand")
    exact = {name: [part.exact for part in parts.values()] for name, parts in derivation.coefficients.items()}
    assert exact == {"paper": ["3/2", "1", "127/50"], "repaired": ["3/2", "1", "41/10"]}
    assert section(derivation, "repaired", "The condition").splitlines() == [
        "(R0)  phi - |phi'| > 0",
        "(R1)  phi_u > 1.5 phi + |phi'| + 4.1",
    ]


def test_example_1_comes_out_in_radicals():
    paper, repaired = derived("paper-example-1").coefficients.values()
    assert paper["alpha1"].exact == str(4 + sympy.sqrt(2) / 2)
    assert paper["alpha1"].latex == r"\frac{\sqrt{2}}{2} + 4"
    assert paper["beta"].exact is None  # X_r is known only as a float
    assert repaired["alpha2"].value == pytest.approx(2.5541, abs=1e-4)
    assert "sqrt" in repaired["alpha1"].exact and "sqrt" in repaired["alpha2"].exact


def test_example_1_in_components():
    derivation = derived("paper-example-1")
    assert "P = c [3/2  1/2]\n      [1/2  1/2]" in section(derivation, "repaired", "The Lyapunov matrices")
    assert section(derivation, "repaired", "The error dynamics").splitlines()[1:] == [
        "e_1' = e_2",
        "e_2' = -e_1 - 2 e_2 + z_1 - rho e_2 + du_1",
    ]


@pytest.mark.parametrize("name", CASES + PLANTS)
def test_values_are_the_formulas_and_closed_forms_agree_with_them(name):
    _, paper, repaired, _ = arguments(name)
    for condition, values in (("paper", paper), ("repaired", repaired)):
        for key, coefficient in derived(name).coefficients[condition].items():
            assert coefficient.value == pytest.approx(evaluate(f"{condition}.{key}", values), rel=1e-12)
            if coefficient.exact is not None:
                assert float(sympy.sympify(coefficient.exact)) == pytest.approx(coefficient.value, rel=1e-7)
    assert max(map(len, derived(name).text().splitlines())) <= 100


@pytest.mark.parametrize("growing", [0, 1])
@pytest.mark.parametrize("s", [-1, 0, 1])
def test_each_rate_sign_and_direction_has_a_closed_form(s, growing):
    alpha2 = derive_for(*arguments("paper-example-1", growing, rate_sign=s)).coefficients["repaired"]["alpha2"]
    assert float(sympy.sympify(alpha2.exact)) == pytest.approx(alpha2.value, rel=1e-12)


def test_a_closed_form_that_disagrees_with_the_proved_value_is_not_shown():
    problem, paper, repaired, Q = arguments("scalar-by-hand")
    found = derive_for(problem, paper | {"lambda_min_Q": 2.002}, repaired | {"a": 0.999}, Q).coefficients
    assert [found[name]["alpha1"].exact for name in found] == [None, None]
    assert [found[name]["alpha1"].value for name in found] == pytest.approx([1.499, 1.501])


def test_a_mismatch_is_shown_and_counted():
    problem, paper, repaired, Q = arguments("scalar-by-hand")
    derivation = derive_for(problem, paper, repaired | {"N_e": Fraction(1, 4), "N_x": Fraction(1, 4)}, Q)
    assert derivation.coefficients["repaired"]["alpha1"].exact == "7/4"
    assert "w = N x + R r" in section(derivation, "repaired", "The error dynamics")


def test_without_the_repaired_constants_only_the_paper_has_numbers():
    problem, paper, _, Q = arguments("scalar-by-hand")
    derivation = derive_for(problem, paper, None, Q)
    assert list(derivation.specific) == list(derivation.coefficients) == ["paper"]
    assert derivation.general["repaired"] == steps("repaired")


def test_the_classical_law_has_no_barrier():
    derivation = derived("input-only-holds")
    formulas = "\n".join(step.text for step in derivation.general["repaired"] + derivation.specific["repaired"])
    assert not re.search(r"\b(h|rho|log)\b|phi'", formulas)
    assert section(derivation, "paper", "The condition") == "phi_u > 1.9"


def test_a_large_plant_gets_numbers_and_no_matrices():
    derivation = derived("plants/j100-jet-engine")
    assert derivation.coefficients["repaired"]["alpha1"].exact is None
    assert "matrix}" not in derivation.latex()


def test_a_rounded_P_is_shown_with_a_clean_multiple_of_the_stated_Q():
    shown = section(derived("plants/boeing-747-lateral"), "repaired", "The Lyapunov matrices")
    assert shown.partition("Q = ")[2].replace("[", " ").replace("]", " ").split().count("0") == 12


def test_extreme_eigenvalues_are_found_only_in_a_factor_of_low_degree():
    def with_cubic(corner):  # the block's eigenvalues are -1.80, -0.45 and 1.25
        return fmpq_mat([[-1, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, corner]])

    assert largest_eigenvalue(with_cubic(fmpq(5, 4))) == sympy.Rational(5, 4)
    assert largest_eigenvalue(with_cubic(fmpq(31, 25))) is None
    assert least_eigenvalue(with_cubic(-2)) == -2
    quartic = fmpq_mat([[3, 1, 0, 0], [1, 3, 1, 0], [0, 1, 3, 2], [0, 0, 2, 3]])
    quartic[0, 1] = quartic[1, 0] = 3
    assert float(largest_eigenvalue(quartic)) == pytest.approx(np.linalg.eigvalsh(floats(quartic))[-1], rel=1e-14)


def test_printing_keeps_signs_fractions_and_the_order_of_matrices():
    assert show(1 - S.a * S.phi / (2 * S.b)).text == "-a phi/(2 b) + 1"
    assert show(S.P * S.B / 2).latex == r"\frac{1}{2}\,P B"
    assert decimal(-1.5e-7).latex == r"-1.5 \cdot 10^{-7}"
    long = relation(S.h, "=", sum(S.component("e", "e", index) * 1.23456 for index in range(20)))
    assert len(long.text) > 1 and max(map(len, long.text)) <= WIDTH and "".join(long.text).count("1.23456") == 20


def test_prose_is_escaped_for_latex():
    latex = Derivation({"paper": (Step("k_", r"_k & 5% \x", "", ()),)}, {}, {}).latex()
    assert r"\paragraph{k\_.}" in latex and r"\_k \& 5\% \textbackslash{}x" in latex


def test_every_line_converts_to_mathml():
    parts = [part for name in CASES + PLANTS for part in (derived(name).general, derived(name).specific)]
    lines = {line for part in parts for listed in part.values() for step in listed for line in step.latex}
    assert len(lines) > 100
    assert [line for line in lines if "\\" in convert(line)] == []  # an unknown command would come through as text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles_with_amsmath_alone_and_fits_the_page(tmp_path):
    body = "".join(derived(name).latex() for name in CASES + PLANTS)
    source = rf"\documentclass[a4paper]{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "derivation.tex").write_text(source)
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "derivation.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout
    assert not re.findall(r"Overfull \\hbox .* detected.*", run.stdout)
