"""Two thrusters that can only push, one each way. Feedback can lower neither unless both idle."""

import numpy as np
import pytest
from scipy.signal import cont2discrete

from verifier import Controller, Design, check

A, B = np.array([[0, 1], [0, 0]]), np.array([[0, 0], [1, -1]])


def thrusters(**reference):
    return Design.from_dict(
        {
            "plant": {"A": A.tolist(), "B": B.tolist()},
            "actuators": {"low": 0, "high": 1},
            "outputs": {"x1": {"error": 0.1}},
            "sampling": {"period": 0.05},
            "reference": reference,
            "initial": {"within": [0.01, 0.01]},
        }
    )


def test_a_move_is_near_the_bang_bang_time():
    result = check(thrusters(track=["x1"], setpoint=[1]))
    assert result.verdict == "certified" and result.reference["settle_time"] < 1.3 * 2


def test_a_stated_model_is_told_to_idle_and_then_the_guard_rests():
    model = {"A": [[0, 1], [-1, -2]], "B": [[0], [1]], "r": [0.2]}
    refused = check(thrusters(**model), witness=False)
    assert refused.verdict == "undecided" and "Try: Let the actuators idle" in refused.summary
    assert "-0," not in refused.summary

    result = check(thrusters(**model | {"B": [[0, 0], [1, 0]], "r": [0.2, 1]}))
    controller, (F, G, *_) = Controller(result.design), cont2discrete((A, B, np.eye(2), 0), 0.05)
    x, changed = np.array([0.01, -0.01]), 0
    for k in range(300):
        u = controller.step(0.05 * k, x, [0.2, 1], 0.05)
        x, changed = F @ x + G @ u, changed + (controller.status != 0)
    assert changed < 30 and u == pytest.approx([0.5, 0.5], abs=0.01) and x[0] == pytest.approx(0.2, abs=0.005)


def test_the_advice_to_idle_drops_a_bound_that_the_new_entry_would_break():
    model = {"A": [[0, 1], [-1, -2]], "B": [[0], [1]], "r": [0.2], "r_bound": 0.2}
    assert "column of 0; leave out r_bound. That is certified." in check(thrusters(**model), witness=False).summary
    assert check(thrusters(**model | {"B": [[0, 0], [1, 0]], "r": [0.2, 1]})).verdict == "invalid"
