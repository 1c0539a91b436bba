#include <atomic>
#include <cmath>
#include <mutex>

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

/// The mean of each number over the replications that have it, in the shape of the first.
Json mean_of(const std::vector<Json>& all) {
  Json mean = all[0];
  for (auto item = mean.begin(); mean.is_structured() && item != mean.end(); ++item) {
    std::vector<Json> parts;
    for (const Json& one : all) {
      const std::size_t place = mean.is_array() ? item - mean.begin() : 0;
      if (mean.is_array() ? place < one.size() : one.contains(item.key())) {
        parts.push_back(mean.is_array() ? one[place] : one[item.key()]);
      }
    }
    *item = mean_of(parts);
  }
  if (mean.is_number_float() && std::count(all.begin(), all.end(), all[0]) < detail::count(all)) {
    mean = detail::mean(std::vector<double>(all.begin(), all.end()));
  }
  return mean;
}

/// Adds the noise of training to any that simulation has put there.
void add_interval(Json& row, const std::vector<Json>& all, const std::string& key,
                  const std::string& interval) {
  std::vector<double> values;
  for (const Json& one : all) {
    if (one.contains(key)) {
      values.push_back(one[key]);
    }
  }
  if (values.size() > 1) {
    row[interval] = std::hypot(estimate_mean(values).ci95, row.value(interval, 0.0));
  }
}

Json with_outcome(Json figures, const Summary& outcome) {
  figures["ok"] = outcome.ok();
  if (!outcome.ok()) {
    figures["status"] = to_string(outcome.status);
  }
  if (!outcome.algorithm.empty()) {
    figures["algorithm"] = outcome.algorithm;
  }
  if (!outcome.warnings.empty()) {
    figures["warnings"] = outcome.warnings;
  }
  return figures;
}

/// Gives the row every replication's warnings, once each, and the status of any that failed.
void add_outcomes(Json& row, const std::vector<Json>& all) {
  Warnings warnings;
  for (const Json& one : all) {
    for (const std::string& warning : one.value("warnings", Warnings{})) {
      if (std::count(warnings.begin(), warnings.end(), warning) == 0) {
        warnings.push_back(warning);
      }
    }
    if (one.contains("status")) {
      row["ok"] = false;
      row["status"] = one["status"];
    }
  }
  if (!warnings.empty()) {
    row["warnings"] = warnings;
  }
}

}  // namespace

void Run::report(const Summary& summary) const {
  cli::stop_if_interrupted();
  detail::record(outcome, {summary.ok() ? Status::finished : summary.status, summary.warnings});
  if (!summary.algorithm.empty()) {
    outcome.algorithm = summary.algorithm;
  }
}

Json run_case(const Suite& suite, const Case& task, bool quiet) {
  const Monitor bar =
      cli::progress_bar(fmt::format("{} {} {}", suite.name, task.problem, task.method));
  const Measure measure = suite.prepare(task);
  const detail::Stopwatch watch;
  std::mutex mutex;
  std::vector<double> shares(task.replications);
  // Replications are the better work to spread. A single one gets the executor for itself.
  const bool single = task.replications == 1;
  const auto job = [&](int replication) {
    const auto monitor = [&, replication](const Progress& progress) {
      const std::scoped_lock lock(mutex);
      shares[replication] = progress.share;
      return quiet ? !cli::interrupted() : bar({0, detail::mean(shares), watch.seconds()});
    };
    cli::stop_if_interrupted();
    Summary outcome;
    const Json figures =
        measure({task, replication, single ? task.executor : Executor{}, monitor, outcome});
    return packed(with_outcome(figures, outcome));
  };
  std::vector<Json> all;
  for (const auto& result : (single ? Executor{} : task.executor).gather(task.replications, job)) {
    all.push_back(unpacked(result));
  }
  Json row{{"suite", suite.name}, {"problem", task.problem}, {"method", task.method}};
  row.update(task.options);
  row.update(mean_of(all));
  add_interval(row, all, "value", "ci95");
  for (const std::string& key : suite.columns) {
    if (key.starts_with("percent")) {
      add_interval(row, all, key, key + "_ci95");
    }
  }
  add_outcomes(row, all);
  row["replications"] = task.replications;
  return row;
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
  const Estimate gap = estimate_difference(bound.totals, found.totals);
  return {{"value", found.value.mean},
          {"ci95", found.value.ci95},
          {"seconds", seconds},
          {"percent_of_bound", 100 * found.value.mean / bound.value.mean},
          {"percent_of_bound_ci95", 100 * gap.ci95 / bound.value.mean}};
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
