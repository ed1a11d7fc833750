"""The reference model over one sample, against closed forms and matrix exponentials."""

from fractions import Fraction

import numpy as np
import pytest
from guard_proofs import M, held_run, inside
from scipy.linalg import expm

from verifier.proof.guard import discrete
from verifier.proof.guard.discrete import Discrete
from verifier.rigorous.interval import Interval

A, B = np.array([[0, 1], [-9, -0.6]]), np.array([[0.5], [9]])


def test_the_step_and_the_mean_of_a_first_order_model():
    model, fade = Discrete(M([[-2]]), M([[6]]), Fraction(1, 2)), np.exp(-1)
    assert inside(np.array([[fade, 3 * (1 - fade)]]), model.step, 1e-15)
    assert inside(np.array([[1 - fade, 3 * fade]]), model.mean, 1e-15)
    assert (model.mean.hi - model.mean.lo).max() < 1e-14 and fade <= model.shrink.hi < 1


@pytest.mark.parametrize("period", ["0.1", "0.7", "40"])
def test_between_samples_the_state_is_within_the_bend_of_the_cubics(period):
    model, start, r = Discrete(M(A), M(B), Fraction(period)), np.array([1, -2]), 0.7
    points = model.hull.mid @ np.r_[start, r]
    x = held_run(A, B, float(period), start, [[r]], 4 * (len(points) // 3))[0][0]
    middles = (points[:-1:3] + 3 * points[1::3] + 3 * points[2::3] + points[3::3]) / 8
    allowed = model.bend.norm(1).hi * np.linalg.norm(model.flow.R.mid @ (A @ start + B[:, 0] * r))
    assert np.allclose(points[::3], x[::4], atol=1e-11)
    assert (np.abs(middles - x[2::4]) <= allowed).all()
    assert np.abs(middles - x[2::4]).max() > allowed.max() / 20


@pytest.mark.parametrize("chunk", [5, 2**16])
def test_a_run_covers_every_choice_of_its_start_and_its_pushes(chunk, monkeypatch):
    monkeypatch.setattr(discrete, "_CHUNK", chunk)
    model, random = Discrete(M(A), M(B), Fraction(1, 10)), np.random.default_rng(2)
    start, pushes, Phi = random.normal(size=(2, 1)), random.normal(size=(36, 2, 1)), expm(A / 10)
    points, errors = model.run(Interval(start), Interval(pushes))
    assert errors.max() < 1e-10
    points, errors = model.run(Interval(start - 0.1, start + 0.1), Interval(pushes - 0.01, pushes + 0.01))
    for _ in range(20):
        x = [start + 0.1 * random.choice([-1, 1], (2, 1))]
        for push in pushes:
            x.append(Phi @ x[-1] + push + 0.01 * np.sign(x[-1] - points[len(x) - 1]))
        assert (np.linalg.norm(model.flow.R.mid @ (x - points), axis=(1, 2)) <= errors).all()


def test_the_errors_of_a_run_add_up_as_a_geometric_series():
    model = Discrete(M([[-1]]), M([[1]]), Fraction(1, 10))
    errors = model.run(Interval([[-1.0]], [[1.0]]), Interval(-np.ones((20, 1, 1)), np.ones((20, 1, 1))))[1]
    series = np.cumsum(float(model.shrink.hi) ** np.arange(21)) * abs(model.flow.R.mid[0, 0])
    assert errors == pytest.approx(series, rel=1e-9) and (errors >= series).all()
