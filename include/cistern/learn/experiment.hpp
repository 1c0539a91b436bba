#pragma once

// Several learners and rules, over seeds and on common paths, in one call.

#include <concepts>
#include <functional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "cistern/evaluate/gap.hpp"
#include "cistern/learn/experiment_driver.hpp"
#include "cistern/learn/lsmc.hpp"

namespace cistern {
namespace detail {

/// Simulates any policy for the model `M` on the model that an experiment scores on.
template <class M>
using PolicySimulator =
    std::function<Simulation(const AnyPolicy<ViewOf<M>>&, const SimulationSettings&)>;

template <class M, class Method>
constexpr EntryKind entry_kind();

template <class M, class Method>
void run_entry(const M& model, const Method& method, const Trial& trial,
               const PolicySimulator<M>& simulator);

template <class M>
class ExperimentSetup;

}  // namespace detail

/// A named method in an experiment. It is usually written in place, as `{"LSMC", Lsmc()}`.
/// @tparam M The model to train on.
template <class M>
class ExperimentEntry {
 public:
  /// Keeps a copy of a method.
  /// @param name The name of its row.
  /// @param method One of these:
  ///   - A Learner. Before each training, a copy's `reseed(seed, replication)` replaces its own
  ///     seed. A learner without that member is trained once, with a warning unless its
  ///     `static constexpr bool is_random` is false.
  ///   - A Policy, which is scored once.
  ///   - A function of the replication, an `int` from 0, which returns a Learner, a Learned or a
  ///     Policy. It is called for each seed, and must vary its result itself.
  template <class Method>
  ExperimentEntry(std::string name, Method method)
      : name_(std::move(name)),
        kind_(detail::entry_kind<M, Method>()),
        run_([method = std::move(method)](const M& model, const detail::Trial& trial,
                                          const detail::PolicySimulator<M>& simulator) {
          detail::run_entry(model, method, trial, simulator);
        }) {}

 private:
  friend class detail::ExperimentSetup<M>;

  std::string name_;
  detail::EntryKind kind_;
  std::function<void(const M&, const detail::Trial&, const detail::PolicySimulator<M>&)> run_;
};

/// Runs an experiment that trains on one model and scores on another, such as other recorded paths.
/// @param training The model to train on.
/// @param test The model to score and bound on. It has the same states and actions.
/// @param entries The learners and rules.
/// @param settings The seeds, the paths and the bound.
/// @return An Experiment.
/// @throws ArgumentError if a setting is out of range, there is no entry, or two have one name.
template <class M, class Test>
  requires(!std::same_as<Test, std::vector<ExperimentEntry<M>>>)
Experiment experiment(const M& training, const Test& test,
                      const std::vector<ExperimentEntry<M>>& entries,
                      const ExperimentSettings& settings = {}) {
  return detail::ExperimentSetup(training, entries, settings).run(view(test));
}

/// Runs an experiment on two models, with a bound and a control variate from the values given.
/// @param training The model to train on.
/// @param test The model to score and bound on.
/// @param entries The learners and rules.
/// @param values Any values that `upper_bound` takes for `test`.
/// @param settings The seeds and the paths.
/// @return An Experiment.
/// @throws ArgumentError, ModelError as `upper_bound` and the other forms do.
template <class M, class Test, class Values>
  requires(!std::same_as<Test, std::vector<ExperimentEntry<M>>> &&
           !std::same_as<Values, ExperimentSettings>)
Experiment experiment(const M& training, const Test& test,
                      const std::vector<ExperimentEntry<M>>& entries, const Values& values,
                      const ExperimentSettings& settings = {}) {
  return detail::ExperimentSetup(training, entries, settings).run(view(test), values);
}

/// Trains each learner on several seeds, and scores them and any rules on common paths that
/// training never saw.
///
/// Where the model can have a bound, Lsmc learns values on its defaults. They give the penalty of
/// `upper_bound`, and the control variate of every score. An entry that throws loses only its own
/// row. Apart from the times, no result depends on the executor.
///
/// @code
/// const auto found = cistern::experiment(model, {{"LSMC", cistern::Lsmc()}, {"timer", rule}});
/// fmt::print("{}\nahead by {:.2f}\n", found, found.difference("LSMC", "timer"));
/// @endcode
///
/// @param model A Simulated model. Recorded paths need the form with a `test` model.
/// @param entries The learners and rules.
/// @param settings The seeds, the paths and the bound.
/// @return An Experiment: each entry's value, gap, time, status, warnings and learning curve.
/// @throws ArgumentError if a setting is out of range, there is no entry, two have one name, or a
///   learner would be scored on the recorded paths that it was trained on.
template <class M>
Experiment experiment(const M& model, const std::vector<ExperimentEntry<M>>& entries,
                      const ExperimentSettings& settings = {}) {
  return detail::ExperimentSetup(model, entries, settings).on_fresh_paths().run(view(model));
}

/// Runs an experiment, with a bound and a control variate from the values given.
/// @param model A model that has an `upper_bound`.
/// @param entries The learners and rules.
/// @param values Any values that `upper_bound` takes. The better they are, the tighter the bound.
/// @param settings The seeds and the paths.
/// @return An Experiment.
/// @throws ArgumentError, ModelError as `upper_bound` and the other forms do.
template <class M, class Values>
  requires(!std::same_as<Values, ExperimentSettings>)
Experiment experiment(const M& model, const std::vector<ExperimentEntry<M>>& entries,
                      const Values& values, const ExperimentSettings& settings = {}) {
  return detail::ExperimentSetup(model, entries, settings)
      .on_fresh_paths()
      .run(view(model), values);
}

namespace detail {

template <class L, class M>
concept Trains = requires(const L& learner, const M& model) { learner.train(model); };

template <class L>
concept Reseeds = requires(L& learner) { learner.reseed(std::uint64_t{1}, 0); };

template <class M, class Method>
constexpr EntryKind entry_kind() {
  if constexpr (Trains<Method, M> && requires { requires !Method::is_random; }) {
    return EntryKind::fixed_learner;
  } else if constexpr (Trains<Method, M>) {
    return Reseeds<Method> ? EntryKind::learner : EntryKind::unseeded_learner;
  } else if constexpr (Policy<Method, M>) {
    return EntryKind::rule;
  } else {
    static_assert(std::invocable<const Method&, int>,
                  "cistern: an entry must be a learner with `train(model)`, a policy that takes "
                  "the model's state, or a function of the replication's number");
    return EntryKind::function;
  }
}

template <class M, class P>
Scoring scoring_of(const PolicySimulator<M>& simulator, const P& policy) {
  return [&](const SimulationSettings& paths) {
    return simulator(any_policy<ViewOf<M>>(policy), paths);
  };
}

/// The observer of a learner, which may or may not show it a policy.
template <class M>
struct TrialObserver {
  const Trial& trial;
  const PolicySimulator<M>& simulator;

  bool operator()(const Progress& progress) const { return trial.observe(progress, {}); }

  template <Policy<M> P>
  bool operator()(const Progress& progress, const P& policy) const {
    return trial.observe(progress, scoring_of<M>(simulator, policy));
  }
};

template <class L, class M, class Observer>
auto train_observed(const L& learner, const M& model, const Observer& observer) {
  if constexpr (requires { learner.train(model, observer); }) {
    return learner.train(model, observer);
  } else {
    return learner.train(model);
  }
}

/// Trains a learner as it stands, and scores the policy of that, of a Learned or of a rule.
template <class M, class Method>
void train_and_finish(const M& model, const Method& method, const Trial& trial,
                      const PolicySimulator<M>& simulator) {
  [[maybe_unused]] const TrialObserver<M> observer{trial, simulator};
  if constexpr (Trains<Method, M>) {
    train_and_finish(model, train_observed(method, model, observer), trial, simulator);
  } else if constexpr (requires { Summary(method.summary); }) {
    trial.finish(method.summary, scoring_of<M>(simulator, method.policy));
  } else {
    trial.finish({}, scoring_of<M>(simulator, method));
  }
}

template <class M, class Method>
void run_entry(const M& model, const Method& method, const Trial& trial,
               const PolicySimulator<M>& simulator) {
  if constexpr (entry_kind<M, Method>() == EntryKind::learner) {
    Method learner = method;
    learner.reseed(trial.seed, trial.replication);
    train_and_finish(model, learner, trial, simulator);
  } else if constexpr (entry_kind<M, Method>() == EntryKind::function) {
    train_and_finish(model, method(trial.replication), trial, simulator);
  } else {
    train_and_finish(model, method, trial, simulator);
  }
}

/// Turns models and entries into an ExperimentProblem, and runs it.
template <class M>
class ExperimentSetup {
 public:
  ExperimentSetup(const M& training, const std::vector<ExperimentEntry<M>>& entries,
                  const ExperimentSettings& settings)
      : training_(training), entries_(entries), settings_(settings) {
    validate(settings);
  }

  ExperimentSetup& on_fresh_paths() {
    if (HasRecording<typename V::Model> && has_learner()) {
      throw ArgumentError(
          "learners would be scored on the recorded paths that they were trained on: `split` the "
          "paths, and call `experiment(training_model, test_model, entries)`");
    }
    return *this;
  }

  template <class W>
  Experiment run(const W& test) {
    using Model = typename W::Model;
    ExperimentProblem problem = problem_on(test);
    if constexpr (Leveled<Model> && HasActions<Model> && Sampled<Model>) {
      if (settings_.find_bound) {
        problem.find_bound = [&](const Monitor& monitor) {
          return usual_bound(test, problem.paths, monitor);
        };
      }
    }
    return run_experiment(problem, settings_);
  }

  template <class W, class Values>
  Experiment run(const W& test, const Values& values) {
    ExperimentProblem problem = problem_on(test);
    require_fits(test, values);
    control_with(test, values);
    problem.needs_bound = true;
    problem.find_bound = [&](const Monitor& monitor) {
      return bound_from(test, values, problem.paths, monitor);
    };
    return run_experiment(problem, settings_);
  }

 private:
  using V = ViewOf<M>;

  [[nodiscard]] bool has_learner() const {
    return std::any_of(entries_.begin(), entries_.end(), [](const ExperimentEntry<M>& entry) {
      return entry.kind_ != EntryKind::rule;
    });
  }

  template <class W>
  ExperimentProblem problem_on(const W& test) {
    static_assert(std::same_as<AnyPolicy<V>, AnyPolicy<W>>,
                  "cistern: the test model must have the training model's states and actions");
    ExperimentProblem problem{paths_on(test), test.warnings()};
    append(problem.warnings, doubts_of_paths(test, problem.paths.steps));
    simulator_ = [&test](const AnyPolicy<V>& policy, const SimulationSettings& paths) {
      return simulate(test, policy, paths);
    };
    for (const ExperimentEntry<M>& entry : entries_) {
      problem.contenders.push_back({entry.name_, entry.kind_, [this, &entry](const Trial& trial) {
                                      entry.run_(training_, trial, simulator_);
                                    }});
    }
    return problem;
  }

  template <class W>
  [[nodiscard]] SimulationSettings paths_on(const W& test) const {
    constexpr int usual_decisions = 100'000;
    SimulationSettings paths{settings_.paths, settings_.steps, settings_.seed, settings_.executor};
    if (paths.paths == 0) {
      paths.paths = std::clamp(usual_decisions / settled(test, paths).steps, 32, 400);
    }
    return settled(test, paths);
  }

  template <class W>
  [[nodiscard]] Warnings doubts_of_paths(const W& test, [[maybe_unused]] int steps) const {
    constexpr double negligible = 1e-3;
    if constexpr (HasRecording<typename W::Model>) {
      if constexpr (requires { view(training_).model().source().series(); }) {
        if (has_learner()) {
          return shared_paths(view(training_).model().source().series(),
                              test.model().source().series());
        }
      }
    } else if (const double rest = std::pow(test.discount(), steps);
               !W::has_horizon && rest > negligible) {
      return {
          fmt::format("after {} steps the discount is still {:.2g}, so values leave out what "
                      "follows, which any gap includes: raise `steps`",
                      steps, rest)};
    }
    return {};
  }

  /// Recorded paths have no penalty, and so need no values.
  template <class W>
  Simulation usual_bound(const W& test, const SimulationSettings& paths, const Monitor& monitor) {
    if constexpr (HasRecording<typename W::Model>) {
      return bound_from(
          test, [](const typename W::Post&) { return 0.0; }, paths, monitor);
    } else {
      const auto learned =
          Lsmc({.seed = settings_.seed, .executor = settings_.executor}).train(test, monitor);
      Simulation bound = bound_from(test, learned.policy.value(), paths, monitor);
      control_with(test, learned.policy.value());
      return bound;
    }
  }

  template <class W, class Values>
  [[nodiscard]] Simulation bound_from(const W& test, const Values& values, SimulationSettings paths,
                                      const Monitor& monitor) const {
    paths.steps = settings_.steps;
    paths.monitor = monitor;
    const int inner_draws = settled_draws(test, settings_.inner_draws);
    return relaxation_bound(test, relax(test, values, paths, inner_draws));
  }

  /// The bound's penalty takes most of the noise out of it. The same is taken out of the values,
  /// or their gaps would be as noisy as they are.
  template <class W, class Values>
  void control_with([[maybe_unused]] const W& test, [[maybe_unused]] const Values& values) {
    if constexpr (!std::same_as<Values, Vector>) {
      simulator_ = [&test, values](const AnyPolicy<V>& policy, const SimulationSettings& paths) {
        return simulate_with_control(test, policy, values, paths);
      };
    }
  }

  const M& training_;
  const std::vector<ExperimentEntry<M>>& entries_;
  const ExperimentSettings& settings_;
  PolicySimulator<M> simulator_;
};

}  // namespace detail
}  // namespace cistern
