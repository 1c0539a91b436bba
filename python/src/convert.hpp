#pragma once

// Between Python's objects and the library's. The package has checked types and shapes already.

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <chrono>
#include <memory>
#include <span>
#include <vector>

#include "cistern/core/progress.hpp"
#include "cistern/storage/battery.hpp"

namespace cistern::python {

namespace nb = nanobind;

template <class T>
void read(nb::handle from, const char* name, T& field) {
  if (!nb::try_cast(from.attr(name), field)) {
    throw ArgumentError(fmt::format("{} is {}, which is of the wrong type or size", name,
                                    nb::repr(from.attr(name)).c_str()));
  }
}

template <class T>
T field_of(nb::handle from, const char* name) {
  T value{};
  read(from, name, value);
  return value;
}

/// The memory of a contiguous array of this type, which its owner must keep alive.
template <class T>
std::span<const T> span_of(nb::handle array) {
  const auto viewed = nb::cast<nb::ndarray<const T, nb::c_contig, nb::device::cpu>>(array, false);
  return {viewed.data(), viewed.size()};
}

template <class T>
std::vector<T> vector_of(nb::handle array) {
  const std::span<const T> numbers = span_of<T>(array);
  return {numbers.begin(), numbers.end()};
}

/// A NumPy array that takes the numbers over.
template <class Numbers>
nb::object to_numpy(Numbers numbers) {
  auto kept = std::make_unique<Numbers>(std::move(numbers));
  const nb::capsule owner(kept.get(), [](void* held) noexcept {
    std::default_delete<Numbers>()(static_cast<Numbers*>(held));
  });
  Numbers& held = *kept.release();
  return nb::cast(nb::ndarray<nb::numpy, typename Numbers::value_type>(
      held.data(), {static_cast<std::size_t>(held.size())}, owner));
}

/// Runs `work(monitor)` without the interpreter's lock. The monitor takes it back ten times a
/// second to call `report`, which is also when Python can raise KeyboardInterrupt.
template <class Work>
auto unlocked(nb::handle report, const Work& work) {
  using Clock = std::chrono::steady_clock;
  Clock::time_point last = Clock::now();
  const Monitor monitor = [&](const Progress& progress) {
    if (Clock::now() - last > std::chrono::milliseconds(100)) {
      const nb::gil_scoped_acquire lock;
      report(progress.share);
      last = Clock::now();
    }
    return true;
  };
  const nb::gil_scoped_release release;
  return work(monitor);
}

inline Battery battery_of(nb::handle given) {
  Battery b;
  read(given, "energy_mwh", b.energy_mwh);
  read(given, "charge_power_mw", b.charge_power_mw);
  read(given, "discharge_power_mw", b.discharge_power_mw);
  read(given, "charge_efficiency", b.charge_efficiency);
  read(given, "discharge_efficiency", b.discharge_efficiency);
  read(given, "wear_per_mwh", b.wear_per_mwh);
  read(given, "min_level_mwh", b.min_level_mwh);
  read(given, "max_level_mwh", b.max_level_mwh);
  read(given, "start_level_mwh", b.start_level_mwh);
  read(given, "end_level_mwh", b.end_level_mwh);
  read(given, "self_discharge_per_hour", b.self_discharge_per_hour);
  read(given, "max_cycles_per_day", b.max_cycles_per_day);
  read(given, "daily_cycle_limit", b.daily_cycle_limit);
  read(given, "end_value_per_mwh", b.end_value_per_mwh);
  if (const auto taper = field_of<std::optional<std::pair<double, double>>>(given, "taper")) {
    b.taper = {taper->first, taper->second};
  }
  return b;
}

void bind_markets(nb::module_& module);

}  // namespace cistern::python
