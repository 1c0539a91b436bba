// Exact solvers, learners and estimation.

#include "cistern/estimate/nfxp.hpp"
#include "cistern/evaluate/score.hpp"
#include "cistern/learn/concave.hpp"
#include "cistern/learn/least_squares.hpp"
#include "cistern/learn/lookup.hpp"
#include "cistern/learn/policy_search.hpp"
#include "cistern/problems/finite.hpp"
#include "cistern/problems/steady.hpp"
#include "linear_rewards.hpp"

namespace cistern::python {
namespace {

std::vector<Chain> chains_of(nb::handle store, const std::string& name) {
  std::vector<Chain> chains;
  for (const nb::handle given : store.attr("_chains")(name)) {
    const std::vector<double> values = vector_of<double>(given.attr("values"));
    const auto size = static_cast<Eigen::Index>(values.size());
    const double* by_rows = span_of<double>(given.attr("probabilities")).data();
    chains.push_back({name, values, Eigen::Map<const Matrix>(by_rows, size, size).transpose(),
                      field_of<std::string>(given, "warning")});
  }
  return chains;
}

DiscreteStorage store_of(nb::handle given) {
  return DiscreteStorage({battery_of(given.attr("battery")), field_of<int>(given, "_levels"),
                          field_of<double>(given, "step_hours"),
                          field_of<double>(given, "discount_per_hour"), chains_of(given, "price"),
                          chains_of(given, "wind"), chains_of(given, "load")});
}

/// Reads SciPy's matrix where it lies. A dense one comes with no `row_starts`, and is compressed.
Mdp mdp_from(nb::handle rewards, nb::handle states, nb::handle actions, Eigen::Index columns,
             nb::handle values, nb::handle row_starts, nb::handle indices, double discount) {
  const std::span<const double> earned = span_of<double>(rewards);
  const std::span<const double> entries = span_of<double>(values);
  const Eigen::Index rows = std::ssize(earned);
  const auto build = [&](const auto& transitions) {
    return mdp_from_pairs(Eigen::Map<const Vector>(earned.data(), rows), transitions, discount,
                          vector_of<int>(states), vector_of<int>(actions));
  };
  if (row_starts.is_none()) {
    using ByRows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
    return build(Eigen::Map<const ByRows>(entries.data(), rows, columns));
  }
  return build(Eigen::Map<const Eigen::SparseMatrix<double, Eigen::RowMajor>>(
      rows, columns, std::ssize(entries), span_of<int>(row_starts).data(),
      span_of<int>(indices).data(), entries.data()));
}

const Mdp& mdp_of(nb::handle given) { return nb::cast<const Mdp&>(given.attr("_model")); }

/// Calls `work` with the model that a Python object of this kind describes.
template <class Work>
nb::dict with_model(nb::handle given, const Work& work) {
  const auto kind = field_of<std::string>(given, "_kind");
  if (kind == "arrays") {
    return work(view(mdp_of(given)));
  }
  if (kind == "finite") {
    return work(view(problems::finite(field_of<int>(given, "number"))));
  }
  return work(
      view(kind == "steady" ? problems::steady(field_of<int>(given, "number")) : store_of(given)));
}

template <class V>
nb::dict describe_optimum(Optimum<V> found) {
  nb::dict result;
  result["value"] = found.value;
  result["values"] = to_numpy(std::move(found.values));
  result["policy"] = to_numpy(found.policy.actions());
  result["error_bound"] = found.summary.error_bound;
  result["iterations"] = found.summary.iterations;
  result["seconds"] = found.summary.seconds;
  result["notes"] = found.summary.warnings;
  return result;
}

template <class V>
Optimum<V> solved(const V& model, double tolerance, const Monitor& monitor) {
  Optimum<V> found = value_iteration(model, {.tolerance = tolerance, .monitor = monitor});
  found.summary.require_ok("the solver");
  return found;
}

template <class V>
nb::dict solve_model(const V& model, double tolerance, nb::handle report) {
  return describe_optimum(
      unlocked(report, [&](const Monitor& monitor) { return solved(model, tolerance, monitor); }));
}

nb::dict solve_over_horizon(nb::handle given, int steps, nb::handle terminal, nb::handle report) {
  const Mdp& model = mdp_of(given);
  const std::span<const double> last = span_of<double>(terminal);
  const Horizon horizon{steps, model.discount(),
                        Eigen::Map<const Vector>(last.data(), std::ssize(last))};
  return solve_model(view(HorizonMdp(model, horizon)), 1e-6, report);
}

struct Lesson {
  std::string method;
  int iterations;  // 0 for the method's own default.
  std::uint64_t seed;
};

/// Trains, and hands the result to `keep`. False if the model does not offer that method.
template <class V, class Keep>
bool train_learner(const V& model, const Lesson& lesson, const Monitor& monitor, const Keep& keep) {
  const auto run = [&](const auto& learner) {
    keep(learner.train(model, monitor));
    return true;
  };
  const LookupSettings lookup{.iterations = lesson.iterations, .seed = lesson.seed};
  if constexpr (V::has_order) {
    if (lesson.method == "monotone") {
      return run(MonotoneAdp(lookup));
    }
  }
  if constexpr (!std::same_as<typename V::Model, Mdp>) {
    if (lesson.method == "concave") {
      return run(ConcaveAdp({.iterations = lesson.iterations, .seed = lesson.seed}));
    }
  }
  if constexpr (std::same_as<V, ViewOf<DiscreteStorage>>) {
    LeastSquaresSettings squares{.seed = lesson.seed};
    if (lesson.iterations > 0) {
      squares.iterations = lesson.iterations;
    }
    if (lesson.method == "ivapi") {
      return run(Ivapi(quadratic_basis(model), squares));
    }
    if (lesson.method == "kgcp") {
      return run(
          PolicySearch(quadratic_basis(model), {.budget = lesson.iterations, .seed = lesson.seed}));
    }
  }
  return lesson.method == "lookup" && run(LookupAdp(lookup));
}

template <class V>
nb::dict learn_model(const V& model, const Lesson& lesson, nb::handle report) {
  std::vector<int> actions(model.states());
  Summary summary;
  const Score score = unlocked(report, [&](const Monitor& monitor) {
    const auto keep = [&](const auto& learned) {
      summary = learned.summary;
      for (int s = 0; s < model.states(); ++s) {
        actions[s] = learned.policy(model.state_at(s));
      }
    };
    if (!train_learner(model, lesson, monitor, keep)) {
      throw ArgumentError(fmt::format("this model has no method '{}'", lesson.method));
    }
    return Scorer(model, solved(model, 1e-8, monitor))(TabularPolicy<V>(model, actions));
  });
  nb::dict result;
  result["policy"] = to_numpy(std::move(actions));
  result["value"] = score.value;
  result["optimal_value"] = score.optimal_value;
  result["myopic_value"] = score.myopic_value;
  result["percent_of_optimal"] = score.percent_of_optimal;
  result["percent_of_gain"] = score.percent_of_gain;
  result["seconds"] = summary.seconds;
  result["notes"] = summary.warnings;
  result["ok"] = summary.ok();
  result["algorithm"] = summary.algorithm;
  return result;
}

nb::dict describe_estimation(const Estimation& found) {
  nb::dict estimates;
  nb::dict errors;
  for (const ParameterEstimate& p : found.parameters) {
    estimates[p.name.c_str()] = p.value;
    errors[p.name.c_str()] = p.standard_error;
  }
  nb::dict result;
  result["estimates"] = estimates;
  result["standard_errors"] = errors;
  result["covariance"] = to_numpy(Vector(found.covariance.reshaped()));
  result["log_likelihood"] = found.log_likelihood;
  result["converged"] = found.converged();
  result["notes"] = found.notes;
  result["table"] = fmt::format("{}", found);
  return result;
}

nb::dict estimate_choices(nb::handle mdp, nb::handle features, std::vector<std::string> names,
                          nb::handle rows, const nb::dict& start, std::vector<std::string> fixed,
                          int errors, nb::handle report) {
  const LinearRewards model(mdp_of(mdp), features, std::move(names));
  const std::span<const std::int64_t> cells = span_of<std::int64_t>(rows);
  Panel<LinearRewards> panel;
  for (std::size_t k = 0; k < cells.size(); k += 3) {
    panel.push_back({static_cast<int>(cells[k]), static_cast<int>(cells[k + 1]), cells[k + 2]});
  }
  EstimationSettings settings{.fixed = std::move(fixed),
                              .errors = static_cast<StandardErrors>(errors)};
  for (const auto& [name, value] : start) {
    settings.start[nb::cast<std::string>(name)] = nb::cast<double>(value);
  }
  return describe_estimation(unlocked(report, [&](const Monitor& monitor) {
    settings.search.monitor = monitor;
    return Nfxp{settings}.estimate(model, panel);
  }));
}

void bind_models(nb::module_& module) {
  nb::class_<Mdp>(module, "Mdp").def("discount", &Mdp::discount);
  module.def("mdp", mdp_from, nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(),
             nb::arg().none(), nb::arg().none(), nb::arg());
  module.def("solve", [](nb::handle given, double tolerance, nb::handle report) {
    return with_model(given,
                      [&](const auto& model) { return solve_model(model, tolerance, report); });
  });
  module.def("solve_over_horizon", solve_over_horizon);
  module.def("learn", [](nb::handle given, const std::string& method, int iterations,
                         std::uint64_t seed, nb::handle report) {
    return with_model(given, [&](const auto& model) {
      return learn_model(model, {method, iterations, seed}, report);
    });
  });
  module.def("estimate", estimate_choices);
  module.def("chain", [](bool matched, double coefficient, double deviation, int points,
                         double width) {
    const Autoregression process{coefficient, deviation};
    const Chain chain = matched ? discretise("noise", process, points, width)
                                : tauchen("noise", process, points, width);
    return nb::make_tuple(to_numpy(chain.values),
                          to_numpy(Vector(chain.chances.transpose().reshaped())), chain.warning);
  });
}

}  // namespace
}  // namespace cistern::python

// NOLINTNEXTLINE: the macro is nanobind's.
NB_MODULE(_core, module) {
  nanobind::register_exception_translator([](const std::exception_ptr& thrown, void* /*payload*/) {
    try {
      std::rethrow_exception(thrown);
    } catch (const cistern::Error& error) {
      PyErr_Format(PyExc_ValueError, "%s", error.what());
    }
  });
  cistern::python::bind_models(module);
  cistern::python::bind_markets(module);
}
