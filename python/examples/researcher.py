"""Solves a model from arrays, scores learners on a store, and estimates a cost from choices."""

import numpy as np

import cistern

# A machine wears through 20 states. Keeping it costs more with wear, and replacing it costs 4.
wear = np.arange(20)
R = np.stack([-0.1 * wear, np.full(20, -4.0)], axis=1)
Q = np.zeros((20, 2, 20))
for step, probability in enumerate((0.3, 0.7)):
    Q[wear, 0, np.minimum(wear + step, 19)] += probability
    Q[:, 1, step] = probability
solution = cistern.solve(R, Q, 0.95)
print("replace from state", solution.policy.argmax())
solution.plot().figure.savefig("machine.svg")

price = cistern.discretise(0.8, 12, points=15, mean=50)
store = cistern.Store(cistern.Battery(energy_mwh=4, power_mw=1), price, levels=17)
for method in ("concave", "ivapi"):
    print(f"{method} earns {cistern.learn(store, method).percent_of_optimal:.1f}% of the optimum")

# An owner who replaces more readily as the wear grows. What costs would explain that?
draws = np.random.default_rng(1)
states = draws.integers(0, 20, 5000)
actions = draws.random(5000) < 1 / (1 + np.exp(4 - 0.35 * states))
features = {"running": -np.outer(wear, [1, 0]), "replacing": -np.outer(np.ones(20), [0, 1])}
print(cistern.estimate(cistern.Mdp(np.zeros((20, 2)), Q, 0.95), features, states, actions))
