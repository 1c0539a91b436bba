import _thread
import pickle
import signal
import threading
import time
import tracemalloc

import numpy as np
import pytest
from quantecon.markov import DiscreteDP, backward_induction
from scipy import optimize, sparse, special

import cistern


def arrays(seed, states=12, actions=4):
    draws = np.random.default_rng(seed)
    R = np.where(draws.random((states, actions)) < 0.2, -np.inf, draws.normal(size=(states, 1)))
    R[:, seed % actions] = 0
    Q = draws.random((states, actions, states)) ** 8
    return R + draws.normal(size=R.shape), Q / Q.sum(axis=2, keepdims=True)


@pytest.mark.parametrize("seed", range(8))
def test_random_arrays_give_quantecons_values_and_policies(seed):
    R, Q = arrays(seed)
    expected = DiscreteDP(R, Q, 0.95).solve("policy_iteration")
    s, a = np.random.default_rng(seed).permutation(np.argwhere(R > -np.inf)).T
    for given in (
        (R, Q, 0.95),
        (np.asfortranarray(R), np.repeat(Q, 2, axis=2)[:, :, ::2], 0.95),
        (R.tolist(), Q.astype(">f8"), 0.95),
        (R[s, a], Q[s, a], 0.95, s, a),
        (R[s, a], sparse.csr_matrix(Q[s, a]), 0.95, s, a),
        (R[s, a], sparse.coo_array(Q[s, a]), 0.95, s, a),
    ):
        found = cistern.solve(*given, tolerance=1e-10)
        np.testing.assert_allclose(found.values, expected.v, atol=1e-8)
        np.testing.assert_array_equal(found.policy, expected.sigma)
    values, policies = backward_induction(DiscreteDP(R, Q, 0.95), 5, np.arange(12.0))
    found = cistern.solve(R, Q, 0.95, horizon=5, terminal_values=np.arange(12))
    np.testing.assert_allclose(found.values, values[:-1])
    np.testing.assert_array_equal(found.policy, policies)


def test_bad_arrays_are_refused_with_their_cause():
    R, Q = arrays(0)
    rows = Q.reshape(48, 12)
    s, a = np.indices(R.shape).reshape(2, -1)
    beyond, cut = sparse.csr_matrix(rows), sparse.csr_matrix(rows)
    beyond.indices[0] = 99
    cut.indptr[-1] += 1000
    for cause, given in (
        ("shape", (R, Q[:, :3], 0.9)),
        ("dimensions", (R[0], Q, 0.9)),
        ("real numbers", (R.astype(complex), Q, 0.9)),
        ("masked", (np.ma.masked_invalid(R), Q, 0.9)),
        ("nan", (R * np.nan, Q, 0.9)),
        ("nan", (R, Q * np.nan, 0.9)),
        ("sum to", (R, 2 * Q, 0.9)),
        ("discount", (R, Q, 1.0)),
        ("discount", (R, Q, "high")),
        ("no feasible action", (R - np.inf, Q, 0.9)),
        ("no states", (R[:0], Q[:0, :, :0], 0.9)),
        ("twice", (R.ravel(), rows, 0.9, s, 0 * a)),
        ("12 states", (R.ravel(), rows, 0.9, s + 1, a)),
        ("whole number", (R.ravel(), rows, 0.9, s, a - 1)),
        ("outside 0 to 11", (R.ravel(), beyond, 0.9, s, a)),
        ("damaged", (R.ravel(), cut, 0.9, s, a)),
        ("a discount", (R, Q)),
    ):
        for horizon in (None, 2) if cause != "discount" else (None,):
            with pytest.raises(ValueError, match=cause if horizon is None else None):
                cistern.solve(*given, horizon=horizon)


def test_large_arrays_are_read_where_they_lie():
    R, Q = arrays(1, states=500)
    tracemalloc.start()
    model = cistern.Mdp(R, Q, 0.9)
    cistern.solve(model)
    assert tracemalloc.get_traced_memory()[1] < Q.nbytes / 10
    tracemalloc.stop()


def test_a_model_keeps_its_rewards_and_can_be_pickled():
    R, Q = arrays(1)
    expected = cistern.solve(R, Q, 0.9).values
    s, a = np.indices(R.shape).reshape(2, -1)
    model = cistern.Mdp(R.ravel(), sparse.csr_matrix(Q[s, a]), 0.9, s, a)
    R[:] = -np.inf
    np.testing.assert_array_equal(cistern.solve(pickle.loads(pickle.dumps(model))).values, expected)


def test_a_store_is_worth_its_closed_form():
    battery = cistern.Battery(energy_mwh=1, power_mw=1, charge_efficiency=1, discharge_efficiency=1)
    days = [cistern.Chain([price], [[1]]) for price in (10, 50)]
    found = cistern.solve(cistern.Store(battery, days, levels=2, discount_per_hour=0.9))
    assert found.values[0] == pytest.approx((0.9 * 50 - 10) / (1 - 0.81))
    assert list(found.policy) == [1, 0, 0, -1]
    lopsided = cistern.Chain([10, 50], [[0, 1], [0.5, 0.5]])
    found = cistern.solve(cistern.Store(battery, lopsided, levels=2, discount_per_hour=0.9))
    assert found.values[0] == pytest.approx(-10 + 0.9 * found.values[3])


def test_default_levels_and_a_discretised_chain_give_the_finely_resolved_value():
    battery = cistern.Battery(energy_mwh=30, power_mw=1)
    price = cistern.discretise(0.7, 10, points=9, mean=40)
    fine = cistern.solve(cistern.Store(battery, price, levels=1500)).value
    assert cistern.solve(cistern.Store(battery, price)).value == pytest.approx(fine, rel=0.01)
    slow = cistern.discretise(0.995, 1, points=15)
    np.testing.assert_allclose(slow.probabilities @ slow.values, 0.995 * slow.values, atol=1e-5)
    assert "discretise" in cistern.tauchen(0.995, 1, points=15).warning


def test_learners_are_scored_against_the_optimum(bench):
    R, Q = arrays(2)
    learned = cistern.learn(cistern.Mdp(R, Q, 0.8), "lookup")
    rows = np.arange(12), learned.policy
    assert learned.value == pytest.approx(
        np.linalg.solve(np.eye(12) - 0.8 * Q[rows], R[rows]).mean()
    )
    assert learned.value <= learned.optimal_value + 1e-6
    with pytest.raises(ValueError, match="no method 'concave'"):
        cistern.learn(cistern.Mdp(R, Q, 0.8), "concave")
    found = cistern.learn(cistern.Benchmark("finite", 1), "monotone", iterations=2000)
    expected = bench("finite --problem 1 --method monotone --iterations 0")
    assert found.ok and found.algorithm == expected["algorithm"]
    assert found.optimal_value == pytest.approx(bench("finite --problem 1 --method exact")["value"])
    assert found.percent_of_optimal == pytest.approx(expected["percent_of_optimal"], abs=0.5)


def test_the_estimate_is_the_maximum_that_scipy_finds():
    R, Q = arrays(3, states=6, actions=3)
    draws = np.random.default_rng(3)
    features = {name: draws.normal(size=R.shape) for name in "xy"}

    def log_chances(theta):
        reward, values = R + theta[0] * features["x"] + theta[1] * features["y"], np.zeros(6)
        for _ in range(150):
            values = special.logsumexp(reward + 0.8 * Q @ values, axis=1)
        return reward + 0.8 * Q @ values - values[:, None]

    states = draws.integers(0, 6, 3000)
    actions = (log_chances([1, -0.5])[states] + draws.gumbel(size=(3000, 3))).argmax(axis=1)
    best = optimize.minimize(lambda t: -log_chances(t)[states, actions].sum(), [0, 0])
    found = cistern.estimate(cistern.Mdp(R, Q, 0.8), features, states, actions)
    assert found.converged
    assert [found.estimates[name] for name in "xy"] == pytest.approx(best.x, abs=1e-4)
    assert found.log_likelihood == pytest.approx(-best.fun)
    assert not any("never occurs" in note for note in found.notes)
    assert found.plot().has_data() and "std. error" in found._repr_html_()
    with pytest.raises(ValueError, match="choice 0: action 7"):
        cistern.estimate(cistern.Mdp(R, Q, 0.8), features, [0], [7])


def static_choices():
    model = cistern.Mdp(np.zeros((6, 2)), np.full((6, 2, 6), 1 / 6), 0.5)
    draws = np.random.default_rng(4)
    return model, draws.integers(0, 6, 300), draws.integers(0, 2, 300)


def test_repeating_each_units_rows_does_not_narrow_the_errors():
    model, states, actions = static_choices()
    features = {"second": np.tile([0.0, 1.0], (6, 1))}
    repeated = [np.repeat(column, 9) for column in (states, actions, np.arange(300))]
    found = cistern.estimate(model, features, *repeated[:2], units=repeated[2])
    share = actions.mean()
    expected = (300 * share * (1 - share)) ** -0.5
    assert found.standard_errors["second"] == pytest.approx(expected, rel=0.01)
    with pytest.raises(ValueError, match='errors="bhhh"'):
        cistern.estimate(model, features, states, actions, units=0 * states)
    alone = cistern.estimate(model, features, states, actions, units=0 * states, errors="bhhh")
    assert alone.standard_errors["second"] == pytest.approx(expected, rel=0.01)


def test_an_estimate_that_runs_away_raises():
    model, states, actions = static_choices()
    actions[states == 5] = 1
    features = {"second": np.tile([0.0, 1.0], (6, 1)), "last": np.zeros((6, 2))}
    features["last"][5, 1] = 1
    with pytest.raises(ValueError, match="did not converge.*`fixed` and `start`"):
        cistern.estimate(model, features, states, actions)
    held = cistern.estimate(
        model, features, states, actions, start={"last": 30}, fixed=["last", "discount"]
    )
    share = actions[states < 5].mean()
    assert held.estimates["second"] == pytest.approx(np.log(share / (1 - share)), abs=1e-4)


@pytest.fixture
def ctrl_c_is_heard():
    """A job that a shell starts in the background inherits SIGINT as ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_long_work_lets_other_threads_run_and_stops_on_ctrl_c(ctrl_c_is_heard):
    shares = []

    def interrupt():
        while not shares:
            time.sleep(0.01)
        _thread.interrupt_main()

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        cistern.learn(
            cistern.Benchmark("finite", 1),
            "lookup",
            iterations=1_000_000,
            progress=lambda share: shares.append(share),
        )
    assert 0 < shares[-1] < 1
