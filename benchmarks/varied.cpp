#include "cistern/learn/fitted.hpp"
#include "cistern/learn/lookup.hpp"
#include "learners.hpp"
#include "varied_models.hpp"

namespace cistern::bench {
namespace {

template <class V>
Json learn_with_defaults(const V& model, const Scorer<V>& scorer, const Run& run) {
  const std::string& method = run.of.method;
  const auto measure = [&](const auto& learner) {
    return train_and_score(run, scorer,
                           [&](const auto& observer) { return learner.train(model, observer); });
  };
  if (method == "ivapi") {
    return measure(Ivapi(quadratic_basis(model), for_run<LeastSquaresSettings>(run)));
  }
  if (method == "api-linear") {
    return measure(FittedIteration(LinearRegression{}, for_run<FittedSettings>(run)));
  }
  if (method == "kgcp") {
    return measure(PolicySearch(quadratic_basis(model), for_run<PolicySearchSettings>(run)));
  }
  if (method == "ivapi-search") {
    return measure(IvapiSearch(quadratic_basis(model), for_run<IvapiSearchSettings>(run)));
  }
  if (method == "lookup" || method == "monotone") {
    const auto settings = for_run<LookupSettings>(run);
    return method == "lookup" ? measure(LookupAdp(settings)) : measure(MonotoneAdp(settings));
  }
  if constexpr (Leveled<typename V::Model>) {
    return measure(ConcaveAdp(for_run<ConcaveSettings>(run)));
  } else {
    return {{"note", "this model is not Leveled"}};
  }
}

Measure prepare_varied(const Case& task) {
  const auto prepare = [](const auto& given) -> Measure {
    const auto model = view(given);
    const Scorer scorer(model, value_iteration(model, {.tolerance = 1e-9}));
    return [model, scorer](const Run& run) { return learn_with_defaults(model, scorer, run); };
  };
  return std::visit(prepare, varied_model(task.problem));
}

}  // namespace

Suite varied_suite() {
  const std::vector<std::string> methods{"ivapi",  "api-linear", "kgcp",   "ivapi-search",
                                         "lookup", "monotone",   "concave"};
  return {"varied",
          "14 models of other kinds, learned with the defaults; those were set on the odd numbers",
          14,
          methods,
          {},
          {"percent_of_gain"},
          prepare_varied,
          methods};
}

}  // namespace cistern::bench
