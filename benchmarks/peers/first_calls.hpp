#pragma once

// One call each, timed in a process that has done nothing like it before.

#include "cistern/core/mdp.hpp"
#include "cistern/exact/solve.hpp"
#include "cistern/market/hindsight.hpp"
#include "models.hpp"

namespace cistern::bench {

template <class T>
std::vector<T> read_numbers(const std::filesystem::path& path) {
  std::vector<T> numbers(std::filesystem::file_size(path) / sizeof(T));
  std::ifstream file(path, std::ios::binary);
  if (!file.read(reinterpret_cast<char*>(numbers.data()), std::ssize(numbers) * sizeof(T))) {
    detail::fail<DataError>("cannot read {}", path.string());
  }
  return numbers;
}

/// Prints the seconds that `answer()` takes, and leaves its numbers in the folder.
template <class Answer>
void time_once(const std::filesystem::path& folder, const Answer& answer) {
  const detail::Stopwatch watch;
  const Vector found = answer();
  fmt::print("{{\"seconds\": {}}}\n", watch.seconds());
  write_doubles(folder / "answer", detail::to_std(found));
}

template <class M>
void time_solver(const M& model, const std::filesystem::path& folder) {
  time_once(folder, [&] { return value_iteration(model).values; });
}

/// The folder holds a CSR matrix, and the reward, state and action of each of its rows.
inline void time_arrays(double discount, const std::filesystem::path& folder) {
  const auto starts = read_numbers<int>(folder / "starts");
  const auto columns = read_numbers<int>(folder / "columns");
  const auto entries = read_numbers<double>(folder / "entries");
  const auto states = read_numbers<int>(folder / "states");
  const Eigen::Map<const detail::RowSparse> matrix(std::ssize(states), states.back() + 1,
                                                   std::ssize(entries), starts.data(),
                                                   columns.data(), entries.data());
  time_solver(mdp_from_pairs(detail::to_eigen(read_numbers<double>(folder / "rewards")), matrix,
                             discount, states, read_numbers<int>(folder / "actions")),
              folder);
}

inline void time_bound(Seconds step, const std::filesystem::path& folder) {
  Market market{{.name = "price", .step = step, .values = read_numbers<double>(folder / "prices")}};
  for (int i = 0; i < detail::count(market.price.values); ++i) {
    market.price.starts.push_back(i * step);
  }
  const Battery battery{
      .energy_mwh = 2, .charge_power_mw = 1, .discharge_power_mw = 1, .wear_per_mwh = 10};
  time_once(folder, [&]() -> Vector {
    return Vector::Constant(1, hindsight(market, battery).schedule.profit);
  });
}

}  // namespace cistern::bench
