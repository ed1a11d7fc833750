"""Theorem 1 on certificates written out in full, each accepted just inside a closed-form edge and refused just outside.

For the scalar design, with K the gain and s the rate sign:

    (U)  8 (1 + 2 K) + 8 (s - 1) rho + sum of delta (4 lambda + 16 W^2/lambda) < 0
    (S)  8 A - 8 rho + the same sum + 64 eps + R^2/eps - 32 c < 0        with one cut, at |g|/phi = 4
"""

import math
from fractions import Fraction

import numpy as np
import pytest
from proof_helpers import assert_edge, loosen, one_of_two, problem, refusal, scalar, sharp, slab, two_inputs, vertex

from verifier.design.build import build
from verifier.proof.demand import demand
from verifier.proof.loop import Loop
from verifier.rational import printed
from verifier.signals.floats import sample
from verifier.signals.tree import ANGLE, const

U, S, DEMAND = "(U), the unsaturated", "(S), the saturated", "the input demand"
D = {"d": 2}
SPARE = vertex(0.3)
FOUR = [[4, 0], [0, 4]]


def limited(**changes):
    return scalar(**{"constraints_input": 100} | changes)


def test_u_with_a_gain_of_its_own():
    assert_edge(lambda k: (scalar(), sharp(slab(gain=[[k]]))), -0.5, "below", U)
    assert U in refusal(scalar(), sharp(slab(gain=[[-0.5]])))


@pytest.mark.parametrize(("sign", "rate"), [(0, 1), (-1, 0.5)])
def test_u_with_a_shrinking_envelope(sign, rate):
    def make(a):
        return scalar(constraints_error=f"exp(-{a}*t)", controller_rate_sign=sign), sharp(slab(rho=[-a, -a]))

    assert_edge(make, rate, "below", U)


def test_the_corrected_rate_term_acts_only_where_the_input_does():
    fast = {"constraints_error": "exp(-50*t)", "controller_rate_sign": 1}
    assert refusal(scalar(**fast), sharp(slab(rho=[-50, -50]))) == ""
    assert U in refusal(one_of_two(**fast), sharp(slab(rho=[-50, -50])))


@pytest.mark.parametrize(("weight", "E", "most"), [(2, 1, 0.5), (1, 1, 0.4), (4, 2, 0.25)])
def test_u_with_a_disturbance(weight, E, most):
    def make(d):
        return scalar(disturbance_bound=d, disturbance_E=[[E]]), sharp(slab(vertex(u={"d": weight}), d=[d, d]))

    assert_edge(make, most, "below", U)


def test_u_counts_the_reference_that_another_gain_leaves_unmatched():
    assert_edge(lambda x: (scalar(), sharp(slab(vertex(u={"x": 4}), gain=[[-2]], x=[x, x]))), 0.75, "below", U)


def test_u_counts_an_unmatched_r():
    design = one_of_two(reference_B=[[1], [0]])
    assert_edge(lambda r: (design, sharp(slab(vertex(u={"r": 1}), r=[r, r]))), 1, "below", U)


def test_u_is_asked_at_the_first_and_at_the_last_vertex():
    assert_edge(lambda a: (scalar(), sharp(slab(vertex(), vertex(), rho=[-a, 0]))), 1, "below", U)
    assert_edge(lambda d: (scalar(), sharp(slab(vertex(), vertex(u=D), d=[0, d]))), 0.5, "below", U)


def test_u_counts_a_shortfall_with_several_inputs():
    def make(c):
        design = two_inputs(plant_A=[[-3, 0], [0, -3]], constraints_input=9)
        return design, sharp(slab(vertex(c, {"shortfall": 1}, {"shortfall": 1})))

    assert_edge(make, -1, "above", U)


def test_s_and_its_spare_input():
    assert_edge(lambda c: (limited(), sharp(slab(vertex(c)))), 0.25, "above", S)
    assert S in refusal(limited(), sharp(slab(vertex(0.25))))


def test_s_has_no_help_from_the_rate_term():
    design = limited(constraints_error="exp(-3*t)", controller_rate_sign=1)
    assert_edge(lambda c: (design, sharp(slab(vertex(c), rho=[-3, -3]))), 1, "above", S)


def test_s_with_a_disturbance():
    design = limited(disturbance_bound=0.25)
    assert_edge(lambda c: (design, sharp(slab(vertex(c, D, D), d=[0.25, 0.25]))), 12 / 32, "above", S)


def test_s_counts_the_unmatched_reference_and_r():
    """In the state that no input moves, both read -2 |A| + 10.1 delta < 0."""
    for name, changes, edge in (("x", {"plant_A": [[-2, 0], [0, 1]]}, 4), ("r", {"reference_B": [[1], [0]]}, 2)):

        def make(delta, name=name, changes=changes):
            data = slab(vertex(9, {name: 1}, {name: 0.1}, (1,)), **{name: [delta, delta]})
            return one_of_two(constraints_input=100, **changes), sharp(data)

        assert_edge(make, edge / 10.1, "below", S)


@pytest.mark.parametrize(("eps", "least"), [(0.0625, 0.5), (0.125, 18 / 32)])
def test_s_with_a_ball_of_plants(eps, least):
    assert_edge(lambda c: (limited(plant_Kx_radius=0.5), sharp(slab(vertex(c, s={"ball": eps})))), least, "above", S)


def test_with_no_plant_the_ball_is_the_whole_gain_bound():
    assert_edge(lambda c: (limited(plant_A=None), sharp(slab(vertex(c, s={"ball": 0.25})))), 0.75, "above", S)


def test_s_with_a_shortfall():
    assert_edge(lambda c: (limited(plant_A=[[-3]]), sharp(slab(vertex(c, s={"shortfall": 4})))), -0.75, "above", S)


@pytest.mark.parametrize(("cuts", "slope"), [((2, 8), 3.2), ((8,), 2), ((2,), 2), ((3, 4), 4)])
def test_the_weakest_band_decides(cuts, slope):
    """`slope` is the least of a + 16 b over the bands: that of the middle, the first, the last, and of any."""
    assert_edge(lambda c: (limited(), sharp(slab(vertex(c, cuts=cuts)))), 1 / slope, "above", S)


@pytest.mark.parametrize("ends", [[], [4], [4, 4, None], [4, 2, None], [None, None], [-1, 4, None], [4, 9]])
def test_bands_must_cover_every_size_of_g(ends):
    data = vertex(9) | {"saturated": [{"upto": end} for end in ends]}
    assert "bands cover" in refusal(limited(), sharp(slab(data)))


@pytest.mark.parametrize("weights", [{}, {"d": 0}, {"d": -1}])
def test_multipliers_must_be_positive(weights):
    assert "multiplier 'd'" in refusal(scalar(disturbance_bound=9), sharp(slab(vertex(u=weights), d=[9, 9])))


def test_the_gain_must_leave_room_for_the_ball():
    assert_edge(lambda k: (scalar(plant_Kx_radius=0.5), sharp(slab(gain=[[k]]))), -1.5, "above", "|K| + R")
    assert refusal(scalar(plant_Kx_radius=0.5), sharp(slab(gain=[[-1.5]]))) == ""
    assert "wrong shape" in refusal(scalar(), sharp(slab(gain=[[-1, 0]])))


def test_no_vertex_and_no_plant_may_be_left_out():
    assert "every vertex" in refusal(scalar(), sharp(slab(vertex(), rho=[0, 1])))
    assert "every plant" in refusal(scalar(plant_A=[["a"]], parameters_a=[0, 1]), sharp())


@pytest.mark.parametrize("entry", ["a", "1-a"])
def test_each_corner_has_its_own_inequalities_and_demand(entry):
    def make(c, bound):
        plants = [{"vertices": [vertex(0.01)]}, {"vertices": [vertex(c)]}][:: 1 if entry == "a" else -1]
        return limited(plant_A=[[entry]], parameters_a=[0, 1], constraints_input=bound), sharp(slab(plants=plants))

    assert_edge(lambda c: make(c, 9), 0.25, "above", S)
    assert_edge(lambda bound: make(0.3, bound), 0.3, "above", DEMAND)


def test_rho_must_stay_within_its_range():
    design = scalar(constraints_error="exp(sin(t)/2)")
    for ends, edge, side in ((lambda x: [x, 1], -0.5, "below"), (lambda x: [-0.9, x], 0.5, "above")):
        assert_edge(
            lambda x, ends=ends: (design, sharp(slab(vertex(), vertex(), rho=ends(x)))), edge, side, "phi'/phi stays"
        )


def test_each_source_must_stay_within_its_range():
    small = {"constraints_error": 0.5}
    design = scalar(disturbance_bound="0.1+0.1*window(t,70,71)", **small)
    assert_edge(lambda d: (design, sharp(slab(vertex(u=D), d=[d, d]))), 0.4, "above", "|d|/phi")
    design = scalar(reference_r=[0.1], reference_x0=[0.2], **small)
    assert_edge(lambda x: (design, sharp(slab(vertex(u={"x": 4}), gain=[[-2]], x=[x, x]))), 0.4, "above", "|x_r|/phi")
    for given in ({"reference_r": [-0.2]}, {"reference_r": None, "reference_r_bound": 0.2}):
        design = one_of_two(reference_B=[[1], [0]], **small, **given)
        assert_edge(
            lambda r, design=design: (design, sharp(slab(vertex(u={"r": 1}), r=[r, r]))), 0.4, "above", "|r|/phi"
        )


def test_a_source_that_only_one_corner_has_is_counted():
    for entry in ("-1-a", "a-2"):
        design = one_of_two(plant_A=[[entry, 0], [0, 1]], parameters_a=[0, 1], reference_r=[1], reference_x0=[0, 1])
        assert "|x_r|/phi" in refusal(design, sharp(slab(plants=[{"vertices": [vertex()]}] * 2)))


def test_a_range_that_c_is_interpolated_on_must_hold_even_if_nothing_pushes():
    design = limited(reference_r=[1], reference_x0=[2], constraints_input=0.5)
    assert "|x_r|/phi" in refusal(design, sharp(slab(vertex(5), SPARE, x=[0, 1])))


@pytest.mark.parametrize(("axis", "ends"), [("d", [-9, -9]), ("d", [0.4, 0.3]), ("r", [-1, -1]), ("rho", [0.1, -0.1])])
def test_a_range_is_not_negative_or_reversed(axis, ends):
    assert "the box is one" in refusal(scalar(), sharp(slab(*[vertex(u=D)] * len(set(ends)), **{axis: ends})))


@pytest.mark.parametrize("ends", [[5], [None, None], [2, 1, None], [1, 1, None], [0, None], [1, 2]])
def test_slabs_must_cover_all_time(ends):
    assert "cover all time" in refusal(scalar(), sharp(*(slab(until=end) for end in ends)))


def test_each_slab_answers_for_its_own_times():
    def make(first, second, until=1):
        design = limited(constraints_input=f"{first}*window(t,0,1)+{second}*step(t-1)")
        return design, sharp(slab(SPARE, until=until), slab(vertex(0.5)))

    assert_edge(lambda bound: make(bound, 9), 0.3, "above", DEMAND)
    assert_edge(lambda bound: make(0.4, bound), 0.5, "above", DEMAND)
    assert DEMAND in refusal(*make(0.4, 9, until=0.999999))


AT_REST = {"reference_r": [1], "reference_x0": [2], "constraints_error": 0.5}


@pytest.mark.parametrize(("radius", "c", "edge"), [(0, 0.3, 0.15 + 1), (0.5, 0.6, 0.3 + 0.5 * 2 + 1)])
def test_the_demand_with_one_input(radius, c, edge):
    def make(bound):
        design = limited(constraints_input=bound, plant_Kx_radius=radius, **AT_REST)
        return design, sharp(slab(vertex(c, s={"ball": 0.0625})))

    assert_edge(make, edge, "above", DEMAND)
    assert DEMAND in refusal(*make(edge))


@pytest.mark.parametrize(("d", "share"), [(0.125, 0.75), (0.01, 0)])
def test_the_spare_input_is_interpolated(d, share):
    """rho = -1 is a quarter of the way across its range, and delta is `share` of the way across its own."""

    def make(bound):
        shrinking = {"constraints_error": "exp(-t)/2", "disturbance_bound": f"{d}*exp(-t)", "controller_rate_sign": 1}
        data = slab(*(vertex(c, D, D) for c in (2, 3, 1, 7)), rho=[-2, 2], d=[0.1, 0.3])
        return limited(constraints_input=bound, **shrinking), sharp(data)

    assert_edge(make, (0.75 * (2 + share) + 0.25 * (1 + 6 * share)) / 2, "above", DEMAND)


def two_input_edge(K, c, K_bar, R, sign):
    """f = x_r = (1, 0) and phi = exp(-t/10)/5, and the margin is least at t = 0."""

    def make(bound):
        design = two_inputs(
            plant_A=[[round(-1 - K[0], 9), 0], [-K[1], -1]],
            plant_Kx_radius=R,
            reference_r=[1, 0],
            reference_x0=[1, 0],
            constraints_error="exp(-t/10)/5",
            constraints_input=f"{bound}+t",
            controller_P=FOUR,
            controller_Kx_bound=K_bar,
            controller_rate_sign=sign,
        )
        return design, sharp(
            slab(vertex(c, {"shortfall": 2}, {"ball": 0.0025, "shortfall": 2}, (2,)), rho=[-0.1, -0.1])
        )

    return make


@pytest.mark.parametrize(
    ("k", "c", "K_bar", "R", "sign"),
    [
        ((0.01, 0.02), -0.3, 0.04, 0.01, -1),
        ((-1, 0), 0.11, 1, 0, 0),
        ((-1, 0.5), 2, 1.2, 0.01, 1),
        ((-1, 0.5), 3, 4, 0, -1),
        ((-1.5, 1.5), 3, 2.5, 0, 1),
    ],
)
def test_the_angles_form_of_the_demand(k, c, K_bar, R, sign):
    """It is found over all directions n = -g/|g| of the plane, from the vectors themselves."""
    f, Y, q, pull = np.array([1, 0]), c / 5 + R, abs(sign) / 50 / 2, K_bar * (1 - 1 / 5 / 2)
    n = np.array([function(np.linspace(0, 2 * np.pi, 40001)) for function in (np.cos, np.sin)])
    push, sideways, forward = np.maximum(Y + (f + k) @ n, 0), np.abs(n[1]) + q, pull + n[0] - q
    edge = np.hypot(push, sideways * np.where(forward > push, push / forward, push > 0)).max()
    assert_edge(two_input_edge(k, c, K_bar, R, sign), edge, "above", DEMAND, 1e-3)


def test_the_first_form_serves_where_the_gain_may_pull_the_wrong_way():
    """|f| = 1, k = 0 and Y = -0.3, with x_r well inside the barrier. The angle's form asks for sqrt(1 - Y^2)."""

    def make(bound):
        fast = [[-100, 0], [0, -100]]
        resting = {"reference_A": fast, "reference_r": [1, 0], "reference_x0": [0.01, 0]}
        design = two_inputs(plant_A=fast, constraints_input=bound, controller_Kx_bound=10, **resting)
        return design, sharp(slab(vertex(-0.3, {"shortfall": 1}, {"shortfall": 1})))

    assert_edge(make, 0.7, "above", DEMAND)


def test_the_guard_on_the_divisions_adds_to_the_push_and_twice_to_q(monkeypatch):
    """Made large enough to see. With k = -f the push is the same at every angle, and the gain is no help."""
    monkeypatch.setattr("verifier.proof.demand._TINY", Fraction(1, 10))

    def make(bound):
        resting = {"reference_r": [1, 0], "reference_x0": [1, 0], "plant_A": [[0, 0], [0, -1]]}
        return two_inputs(constraints_input=bound, **resting), sharp(slab(vertex(3, cuts=(1,))))

    assert_edge(make, math.hypot(3 + 0.1, 1 + 0.2), "above", DEMAND, 1e-3)


@pytest.mark.parametrize(("c", "rate", "edge"), [(3, 1, math.hypot(1.5, 5)), (0.5, 0.1, 2.5 + 0.05)])
def test_the_forms_of_the_demand_where_r_is_unknown(c, rate, edge):
    """|f| and |k| are at most 1, q is half the rate and phi is 1 at t = 0; K = I makes |f + k| reach 2."""

    def make(bound):
        unknown = {"reference_r": None, "reference_r_bound": 1, "controller_P": FOUR}
        unknown["constraints_error"] = f"exp(-{rate}*t)"
        design = two_inputs(plant_A=[[-2, 0], [0, -2]], constraints_input=bound, controller_rate_sign=1, **unknown)
        return design, sharp(slab(vertex(c, cuts=(2,)), rho=[-rate, -rate]))

    assert_edge(make, edge, "above", DEMAND, 2e-3)


@pytest.mark.parametrize("seed", range(4))
def test_an_input_bound_above_the_demand_leaves_the_spare_input(seed):
    """By brute force in space: the saturated u pushes as far along n as v does, or as f + k and the spare."""
    rng, I3 = np.random.default_rng(seed), np.eye(3)
    for _ in range(6):
        f, K = rng.normal(size=3).round(2) * rng.choice([0, 1, 1, 1]), rng.normal(size=(3, 3)).round(1) / 2
        K_bar, spare, x_r = round(rng.uniform(0, 4), 1), round(rng.uniform(0, 2), 1), f
        keys = {"plant_A": (-I3 - K).round(2).tolist(), "controller_Kx_bound": K_bar, "controller_rate_sign": 1}
        keys |= dict.fromkeys(("plant_B", "reference_B", "controller_P"), I3.tolist())
        keys |= {"reference_A": (-I3).tolist(), "reference_r": f.tolist(), "reference_x0": f.tolist()}
        loop = Loop(problem(constraints_error="exp(-2*t)/4", **keys))
        asked = demand(loop, loop.corners[0], const(printed(spare)))
        bound = sample(asked, 0.0, known={ANGLE: np.linspace(0, np.pi, 4001)}).max()
        n, e = (x / np.linalg.norm(x, axis=1, keepdims=True) for x in rng.normal(size=(2, 20000, 3)))
        v = f - 2 * e / 4 + K_bar * np.linalg.norm(x_r + e / 4, axis=1, keepdims=True) * n
        u = v * np.minimum(1, bound / np.linalg.norm(v, axis=1, keepdims=True))
        assert ((u * n).sum(1) >= np.minimum((v * n).sum(1), n @ (f + K @ x_r) + spare) - 1e-5).all()


def demand_at_start(spare, **changes):
    """With two inputs, phi = exp(-2 t)/4 and so q = 1/2."""
    loop = Loop(build(two_inputs(constraints_error="exp(-2*t)/4", controller_rate_sign=1, **changes)))
    asked = demand(loop, loop.corners[0], const(spare))
    return sample(asked, 0.0, known={ANGLE: np.linspace(0, np.pi, 101)}).max()


def test_the_demand_takes_the_safe_end_of_each_constant(monkeypatch):
    at_rest = {"reference_r": [1, 0], "reference_x0": [1, 0], "controller_Kx_bound": 4, "plant_A": [[0, 0], [0, -1]]}
    exact = demand_at_start(1, **at_rest)
    loosen(monkeypatch)
    assert demand_at_start(1, **at_rest) == pytest.approx(exact)


def test_the_guards_against_division_by_zero_only_add_to_the_demand(monkeypatch):
    assert demand_at_start(Fraction(1, 10**40)) >= 0.5
    monkeypatch.setattr("verifier.proof.demand._TINY", Fraction(1, 10))
    assert demand_at_start(3) >= math.hypot(3, 0.5 + 0.1)
