#include "bench.hpp"

namespace cistern::bench {
namespace {

/// Jobs may run on other machines, and return only numbers. CBOR keeps every bit of a double.
std::vector<double> packed(const Json& figures) {
  const std::vector<std::uint8_t> bytes = Json::to_cbor(figures);
  return {bytes.begin(), bytes.end()};
}

Json unpacked(const std::vector<double>& numbers) {
  return Json::from_cbor(std::vector<std::uint8_t>(numbers.begin(), numbers.end()));
}

Json mean_of(const std::vector<Json>& all);

/// Gives a figure the noise of training, beside any that simulation has put in its interval.
void add_interval(Json& mean, const std::string& key, const std::vector<Json>& parts) {
  const std::string interval = interval_key(key);
  if (parts.size() > 1 && (key == "value" || is_percentage(key) || mean.contains(interval))) {
    const std::vector<double> by_seed(parts.begin(), parts.end());
    mean[interval] = detail::mean_over_seeds(by_seed, {.ci95 = mean.value(interval, 0.0)}).ci95;
  }
}

Json mean_of_objects(const std::vector<Json>& all) {
  const auto parts_of = [&](const std::string& key) {
    std::vector<Json> parts;
    for (const Json& one : all) {
      if (one.contains(key)) {
        parts.push_back(one[key]);
      }
    }
    return parts;
  };
  Json mean = Json::object();
  for (const auto& item : all[0].items()) {
    mean[item.key()] = mean_of(parts_of(item.key()));
  }
  for (const auto& item : all[0].items()) {
    add_interval(mean, item.key(), parts_of(item.key()));
  }
  return mean;
}

/// The mean of each number over the replications that have it, in the shape of the first.
Json mean_of(const std::vector<Json>& all) {
  Json mean = all[0];
  if (mean.is_object()) {
    return mean_of_objects(all);
  }
  for (std::size_t place = 0; mean.is_array() && place < mean.size(); ++place) {
    std::vector<Json> parts;
    for (const Json& one : all) {
      if (place < one.size()) {
        parts.push_back(one[place]);
      }
    }
    mean[place] = mean_of(parts);
  }
  if (mean.is_number_float()) {
    mean = detail::mean_over_seeds(std::vector<double>(all.begin(), all.end()), {}).mean;
  }
  return mean;
}

Json row_of(const Suite& suite, const Case& task, const detail::Replicated& runs) {
  Json row{{"suite", suite.name}, {"problem", task.problem}, {"method", task.method}};
  row.update(task.options);
  if (!runs.results.empty()) {
    std::vector<Json> all;
    std::transform(runs.results.begin(), runs.results.end(), std::back_inserter(all), unpacked);
    row.update(mean_of(all));
  }
  const Summary& outcome = runs.summary;
  row["ok"] = outcome.ok();
  if (!outcome.ok()) {
    row["status"] = to_string(outcome.status);
  }
  if (outcome.status == Status::failed) {
    row["error"] = runs.error;
  }
  if (!outcome.algorithm.empty()) {
    row["algorithm"] = outcome.algorithm;
  }
  if (!outcome.warnings.empty()) {
    row["warnings"] = outcome.warnings;
  }
  row["replications"] = task.replications;
  return row;
}

}  // namespace

void Run::report(const Summary& summary) const {
  cli::stop_if_interrupted();
  detail::record(outcome, {summary.ok() ? Status::finished : summary.status, summary.warnings});
  if (!summary.algorithm.empty()) {
    outcome.algorithm = summary.algorithm;
  }
}

CaseResult run_case(const Suite& suite, const Case& task, bool quiet) {
  const Monitor bar =
      cli::progress_bar(fmt::format("{} {} {}", suite.name, task.problem, task.method));
  Measure measure;
  try {
    measure = suite.prepare(task);
  } catch (const ArgumentError& refusal) {
    return {{}, refusal.what(), true};
  } catch (const DataError&) {
    throw;  // One rank alone may lack a file, and the others would wait for it.
  } catch (const Error&) {
    measure = [failure = std::current_exception()](const Run&) -> Json {
      std::rethrow_exception(failure);
    };
  }
  const auto monitor = [&](const Progress& progress) {
    return quiet ? !cli::interrupted() : bar(progress);
  };
  const detail::Replicated runs = detail::replicate(
      task.replications, task.executor, monitor, [&](const detail::Replication& run) {
        cli::stop_if_interrupted();
        return packed(measure({task, run.number, run.executor, run.monitor, run.outcome}));
      });
  if (runs.summary.status == Status::failed) {
    cli::stop_if_interrupted();
  }
  return {row_of(suite, task, runs), runs.error, runs.is_bad_input};
}

void require_done(const Summary& summary, std::string_view work) {
  cli::stop_if_interrupted();
  summary.require_ok(work);
}

Json describe_score(const Score& score, double seconds) {
  Json figures{{"value", score.value}, {"seconds", seconds}};
  if (score.percent_of_optimal) {
    figures["percent_of_optimal"] = *score.percent_of_optimal;
  }
  if (score.percent_of_gain) {
    figures["percent_of_gain"] = *score.percent_of_gain;
  }
  return figures;
}

Json describe_against_bound(const Simulation& found, const Simulation& bound, double seconds) {
  const Estimate share = detail::estimate_ratio(found.totals, bound.totals);
  return {{"value", found.value.mean},
          {"ci95", found.value.ci95},
          {"seconds", seconds},
          {"percent_of_bound", 100 * share.mean},
          {"percent_of_bound_ci95", 100 * share.ci95}};
}

Json describe_optimum(const Run& run, const Valuation& optimum) {
  require_done(optimum.summary, "the solver");
  run.report(optimum.summary);
  Json figures =
      describe_score({optimum.value, optimum.value, 0, 100, 100}, optimum.summary.seconds);
  figures["error_bound"] = optimum.summary.error_bound.value_or(0);
  figures["sweeps"] = optimum.summary.iterations;
  return figures;
}

}  // namespace cistern::bench
