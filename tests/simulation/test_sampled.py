"""The sampled loop and Monte Carlo, against closed forms and against the public controller stepped in a loop."""

import math
import threading
import tracemalloc

import numpy as np
import pytest
from scipy import stats
from scipy.signal import cont2discrete
from simulated import case

from verifier.deadline import Deadline
from verifier.errors import VerifierError
from verifier.simulation import grid, sampled
from verifier.simulation.controller import SampledController
from verifier.simulation.model import nominal_loop
from verifier.simulation.run import simulate_problem

NOISY = {"noise.variance": 0.002, "simulation.sample_time": 0.001, "simulation.duration": 2}


def test_the_loop_is_the_public_controller_on_a_held_plant():
    changes = {"simulation.sample_time": 0.01, "simulation.duration": 5, "plant.state_scale": [0.5, 2]}
    problem = case("paper-example-1", changes | {"plant.input_scale": [3]})
    Phi, Psi = cont2discrete((np.array([[0, 1], [2, 1.5]]), np.array([[0], [1.0]]), np.eye(2), 0), 0.01)[:2]
    controller, x = SampledController(problem), np.zeros(2)
    for k in range(500):
        x = Phi @ x + Psi @ controller.step(k / 100, x, math.sin(k / 200), 0.01)
    run = simulate_problem(problem).trajectory
    np.testing.assert_allclose(run.x[-1], x, rtol=1e-7)
    np.testing.assert_allclose(run.gain[-1], controller.gain, rtol=1e-7)
    np.testing.assert_allclose(run.x_r[-1], controller.reference_state, rtol=1e-9)


def test_it_tends_to_the_continuous_loop_at_first_order():
    def final(sample_time):
        problem = case("bicycle-uncertain", {"simulation.duration": 3, "simulation.sample_time": sample_time})
        return simulate_problem(problem).trajectory.x[-1]

    coarse, fine = (np.linalg.norm(final(step) - final(None)) for step in (1e-3, 1e-4))
    assert coarse / fine == pytest.approx(10, rel=0.1)


def test_a_pulse_between_two_samples_is_found():
    changes = {
        "simulation.sample_time": 0.3,
        "disturbance.d": ["1000*window(t, 50, 50.001) - 1000*window(t, 50.001, 50.002)", 0],
    }
    result = simulate_problem(case("trap-pulse", changes))
    assert result.first_violation == pytest.approx(50.0005, abs=1e-6)
    assert result.max_error_ratio == pytest.approx(2000 * (1 - math.exp(-0.001)))


def test_a_fast_disturbance_is_not_aliased():
    changes = {"simulation.sample_time": 0.5, "simulation.duration": 4.2, "disturbance.d": ["cos(400*pi*t)", 0]}
    run, w = simulate_problem(case("trap-pulse", changes)).trajectory, 400 * math.pi
    assert run.t[-1] == 4.2
    exact = (np.cos(w * run.t) + w * np.sin(w * run.t) - np.exp(-run.t)) / (1 + w * w)
    np.testing.assert_allclose(run.x[:, 0], exact, atol=1e-8)


def test_p_avg_is_the_chi_square_probability():
    result = simulate_problem(case("noise-chi-square"), trials=400, seed=1, window=(0.5, 1))
    p, (low, high) = stats.chi2.cdf(1.8, 2), result.p_avg_interval
    assert low < p < high
    assert (high - low) / 2 == pytest.approx(1.96 * math.sqrt(p * (1 - p) / (400 * 500)), rel=0.15)
    assert result.held


def test_noise_is_in_the_users_units():
    problem = case("noise-chi-square", {"plant.state_scale": [2, 2]})
    assert simulate_problem(problem, trials=100).p_avg == pytest.approx(stats.chi2.cdf(7.2, 2), abs=0.003)


def test_the_interval_is_students():
    counts = np.array([3, 9, 4, 7, 7])
    expected = stats.t.interval(0.95, 4, (counts / 20).mean(), stats.sem(counts / 20))
    assert sampled.interval(5, int(counts.sum()), int(counts @ counts), 20) == pytest.approx(expected)
    assert sampled.interval(50, 500, 5000, 10) == pytest.approx(stats.binomtest(50, 50).proportion_ci())


def test_one_seed_gives_one_result_whatever_the_threads_and_blocks(monkeypatch):
    problem = case("paper-example-1", NOISY)

    def figures(threads, seed=3):
        run = sampled.run_sampled(
            nominal_loop(problem), 2, problem.sample_time, Deadline(), trials=40, seed=seed, threads=threads
        )
        return run.p_avg, run.p_avg_interval, run.barrier_time, list(run.peaks)

    expected = figures(1)
    assert figures(2) == figures(5) == expected != figures(1, seed=4)
    monkeypatch.setattr(grid, "_BLOCK_NUMBERS", 7000)
    assert figures(3) == expected


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("noise-chi-square", {"controller.Kx_bound": 1, "noise.variance": 0.01}),
        ("paper-example-1", NOISY | {"controller.Gamma": 500}),
        ("paper-example-2", NOISY | {"controller.Kx_bound": 0.5, "controller.Gamma": 50}),
        ("paper-example-2", NOISY | {"controller.Kx_bound": 0.5, "controller.Gamma": [[50, 5], [5, 20]]}),
        ("gap-beta", NOISY | {"simulation.duration": 40, "simulation.sample_time": 0.02}),
    ],
)
def test_trials_in_lanes_agree_with_trials_in_turn(monkeypatch, name, changes):
    """The second draw their noise from NumPy itself, so this also holds the kernel's own draws to NumPy's."""
    problem = case(name, changes)
    monkeypatch.setattr(grid, "_BLOCK_NUMBERS", 20_000)
    in_turn = simulate_problem(problem, trials=70, classical=True, window=(0.2, 0.9))
    monkeypatch.setattr(sampled, "_LONG", 0)
    in_lanes = simulate_problem(problem, trials=70, classical=True, window=(0.2, 0.9))
    for one, other in ((in_turn, in_lanes), (in_turn.classical, in_lanes.classical)):
        for key, figure in one._figures().items():
            assert other._figures()[key] == (figure and pytest.approx(figure, rel=1e-6)), key


def test_memory_does_not_grow_with_the_trials():
    problem, peaks = case("noise-chi-square", {"simulation.duration": 0.05}), []
    simulate_problem(problem)
    for trials in (600, 3000):
        tracemalloc.start()
        simulate_problem(problem, trials=trials)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_progress_rises_to_one():
    shares = []
    simulate_problem(case("noise-chi-square"), trials=300, classical=True, progress=shares.append)
    assert shares == sorted(shares)
    assert shares[0] < 0.1
    assert shares[-1] == 1


def test_an_interrupt_leaves_no_thread_running():
    def interrupt(share):
        raise KeyboardInterrupt

    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        simulate_problem(case("noise-chi-square"), trials=100_000, progress=interrupt)
    assert threading.active_count() == before


def test_trials_cut_short_are_not_called_safe():
    result = simulate_problem(case("noise-chi-square"), trials=100_000, time_limit=0)
    assert (result.held, result.completed, result.p_avg) == (False, False, None)
    assert result.trials < 100_000


def test_diverging_trials_are_failures():
    result = simulate_problem(case("gap-beta", NOISY | {"simulation.duration": 40}), trials=3)
    assert result.failed_trials == 3
    assert not result.completed
    assert result.first_violation == pytest.approx(0.02, abs=0.01)
    assert result.p_avg < 0.001


@pytest.mark.parametrize(
    ("changes", "window", "words"),
    [
        ({"simulation.sample_time": 1e-12}, None, "simulation.sample_time.*limit"),
        ({"simulation.duration": 1e100, "simulation.sample_time": 1e-100}, None, "simulation.sample_time.*limit"),
        ({}, (0.0001, 0.0002), "window: no sample"),
    ],
)
def test_impossible_grids_are_refused(changes, window, words):
    with pytest.raises(VerifierError, match=words):
        simulate_problem(case("noise-chi-square", changes), window=window)
