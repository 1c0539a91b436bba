#pragma once

#include <algorithm>
#include <mutex>
#include <utility>

#include "cistern/core/types.hpp"
#include "cistern/evaluate/replications.hpp"

namespace cistern::detail {

/// One run's result. Jobs may run on other machines, and so it travels as numbers.
struct RunRecord {
  Summary summary;
  std::string error;
  bool is_bad_input = false;
  std::vector<double> numbers;

  [[nodiscard]] std::vector<double> packed() const {
    std::vector<double> all{static_cast<double>(summary.status), summary.seconds,
                            is_bad_input ? 1.0 : 0.0};
    const auto add = [&](const auto& list) {
      all.push_back(count(list));
      all.insert(all.end(), list.begin(), list.end());
    };
    add(numbers);
    add(error);
    add(summary.algorithm);
    std::for_each(summary.warnings.begin(), summary.warnings.end(), add);
    return all;
  }

  static RunRecord unpacked(const std::vector<double>& all) {
    auto next = all.begin();
    const auto take = [&]<class List>(List& list) {
      for (int left = static_cast<int>(*next++); left > 0; --left) {
        list.push_back(static_cast<typename List::value_type>(*next++));
      }
    };
    RunRecord run;
    run.summary.status = static_cast<Status>(static_cast<int>(*next++));
    run.summary.seconds = *next++;
    run.is_bad_input = *next++ != 0;
    take(run.numbers);
    take(run.error);
    take(run.summary.algorithm);
    while (next != all.end()) {
      take(run.summary.warnings.emplace_back());
    }
    return run;
  }
};

inline RunRecord attempt(const std::function<std::vector<double>(Summary&)>& work) {
  RunRecord run;
  try {
    run.numbers = work(run.summary);
    return run;
  } catch (const std::exception& error) {
    run.error = error.what();
    run.is_bad_input = dynamic_cast<const ArgumentError*>(&error) != nullptr ||
                       dynamic_cast<const DataError*>(&error) != nullptr;
  } catch (...) {
    run.error = "it threw something that is no std::exception";
  }
  run.summary.status = Status::failed;
  return run;
}

inline Replicated combined(const Executor::Results& gathered) {
  Replicated all;
  for (const std::vector<double>& packed : gathered) {
    RunRecord run = RunRecord::unpacked(packed);
    if (run.summary.status == Status::failed && all.summary.status != Status::failed) {
      all.summary.status = Status::failed;
      all.error = run.error;
      all.is_bad_input = run.is_bad_input;
    } else if (all.summary.ok() && !run.summary.ok()) {
      all.summary.status = run.summary.status;
    }
    if (all.summary.algorithm.empty()) {
      all.summary.algorithm = run.summary.algorithm;
    }
    append_new(all.summary.warnings, run.summary.warnings);
    all.summary.seconds += run.summary.seconds / count(gathered);
    all.results.push_back(std::move(run.numbers));
  }
  all.summary.iterations = count(gathered);
  if (all.summary.status == Status::failed) {
    all.results.clear();
  }
  return all;
}

CISTERN_INLINE Replicated
replicate(int replications, const Executor& executor, const Monitor& monitor,
          const std::function<std::vector<double>(const Replication&)>& run) {
  require_at_least("replications", replications, 1);
  const Stopwatch watch;
  std::mutex mutex;
  std::vector<double> shares(replications);
  const bool single = replications == 1;
  const auto job = [&](int number) {
    const auto report = [&](const Progress& progress) {
      const std::scoped_lock lock(mutex);
      shares[number] = progress.share;
      return !monitor || monitor({0, mean(shares), watch.seconds()});
    };
    const auto work = [&](Summary& outcome) {
      return run({number, single ? executor : Executor{}, report, outcome});
    };
    return attempt(work).packed();
  };
  return combined((single ? Executor{} : executor).gather(replications, job));
}

CISTERN_INLINE void append_new(Warnings& warnings, const Warnings& more) {
  for (const std::string& warning : more) {
    if (std::find(warnings.begin(), warnings.end(), warning) == warnings.end()) {
      warnings.push_back(warning);
    }
  }
}

CISTERN_INLINE Estimate mean_over_seeds(std::span<const double> by_seed,
                                        const Estimate& over_paths) {
  // The mean of equal numbers could differ from them by rounding.
  if (std::adjacent_find(by_seed.begin(), by_seed.end(), std::not_equal_to{}) == by_seed.end()) {
    return {by_seed[0], over_paths.standard_error, over_paths.ci95};
  }
  const Estimate seeds = estimate_mean(by_seed);
  return {seeds.mean, std::hypot(seeds.standard_error, over_paths.standard_error),
          std::hypot(seeds.ci95, over_paths.ci95)};
}

CISTERN_INLINE Estimate estimate_ratio(std::span<const double> numerators,
                                       std::span<const double> denominators) {
  const double below = mean(denominators);
  const double ratio = mean(numerators) / below;
  std::vector<double> expected(denominators.begin(), denominators.end());
  for (double& total : expected) {
    total *= ratio;
  }
  const Estimate residual = estimate_difference(numerators, expected);
  return {ratio, residual.standard_error / std::abs(below), residual.ci95 / std::abs(below)};
}

}  // namespace cistern::detail
