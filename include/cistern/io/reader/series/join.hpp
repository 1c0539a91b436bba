#pragma once

// Makes one series of the intervals of several files.

#include <algorithm>
#include <limits>
#include <string>
#include <vector>

#include "cistern/core/series.hpp"
#include "cistern/io/reader/series/intervals.hpp"

namespace cistern::detail {

inline constexpr long most_intervals = 50'000'000;

/// Joins one column of every file, at the finest step among them.
class SeriesJoiner {
 public:
  explicit SeriesJoiner(const std::vector<TimedTable>& files) : files_(files) {
    double total = 0;
    for (const TimedTable& file : files) {
      if (file.utc != files[0].utc) {
        fail<DataError>("only one of {} and {} says which zone its times are in. Give --time-zone",
                        files[0].table.name(), file.table.name());
      }
      for (const RowInterval& interval : file.intervals) {
        step_ = std::min(step_, interval.length);
        longest_ = std::max(longest_, interval.length);
        total += static_cast<double>(interval.length);
      }
    }
    if (total / static_cast<double>(step_) > most_intervals) {
      fail<DataError>("at steps of {} s the files hold more than the limit of {} intervals", step_,
                      most_intervals);
    }
  }

  [[nodiscard]] Seconds step() const { return step_; }
  [[nodiscard]] bool step_changes() const { return longest_ > step_; }

  [[nodiscard]] Series join(int column) const {
    std::vector<Entry> entries = split(column);
    if (files_.size() > 1) {
      std::stable_sort(entries.begin(), entries.end(),
                       [](auto& a, auto& b) { return a.start < b.start; });
    }
    const TimedTable& first = files_[0];
    Series series{
        .name = first.table.column_name(first.columns[column]), .step = step_, .utc = first.utc};
    for (std::size_t i = 0; i < entries.size(); ++i) {
      const Entry& entry = entries[i];
      if ((entry.start - entries[0].start) % step_ != 0) {
        fail<DataError>("{}: {} is off the steps of {} s that begin at {}", place(entry),
                        format_time(entry.start, series.utc), step_,
                        format_time(entries[0].start, series.utc));
      }
      if (i == 0 || entry.start != entries[i - 1].start) {
        series.starts.push_back(entry.start);
        series.values.push_back(entry.value);
        series.utc_offsets.push_back(entry.interval->utc_offset);
      } else if (entry.value != entries[i - 1].value) {
        fail<DataError>("{} and {} both give {}, with different values{}", place(entries[i - 1]),
                        place(entry), format_time(entry.start, series.utc),
                        advice_on_overlap(entry));
      }
    }
    if (series.size() == 0) {
      fail<DataError>("column '{}' of {} has no values", shown(series.name), first.table.name());
    }
    return series;
  }

 private:
  struct Entry {
    Seconds start;
    double value;
    const TimedTable* file;
    const RowInterval* interval;
  };

  static std::string place(const Entry& entry) {
    return entry.file->table.place(entry.interval->row);
  }

  [[nodiscard]] std::string advice_on_overlap(const Entry& entry) const {
    std::vector<std::string> parts;
    for (const TimedTable& file : files_) {
      if (!file.table.part().empty()) {
        parts.push_back(shown(file.table.part()));
      }
    }
    return entry.file->table.part().empty() ? "" : ". Choose with --sheet, from: " + listed(parts);
  }

  [[nodiscard]] std::vector<Entry> split(int column) const {
    std::vector<Entry> entries;
    entries.reserve(files_[0].intervals.size());
    for (const TimedTable& file : files_) {
      for (const RowInterval& interval : file.intervals) {
        if (interval.length % step_ != 0) {
          fail<DataError>("{}: a step of {} s is no multiple of the shortest, {} s",
                          file.table.place(interval.row), interval.length, step_);
        }
        const std::optional<double>& value = file.values[column][interval.row];
        for (Seconds since = 0; value && since < interval.length; since += step_) {
          entries.push_back({interval.start + since, *value, &file, &interval});
        }
      }
    }
    return entries;
  }

  const std::vector<TimedTable>& files_;
  Seconds step_ = std::numeric_limits<Seconds>::max();
  Seconds longest_ = 0;
};

/// Carries the last value over each gap, which looks at nothing later.
inline Series without_gaps(const Series& series) {
  const Seconds size = (series.starts.back() - series.starts.front()) / series.step + 1;
  if (size > 10L * series.size() + 1000) {
    fail<DataError>("filling the gaps of '{}' would make {} intervals out of {}: check the times",
                    shown(series.name), size, series.size());
  }
  Series filled{.name = series.name, .step = series.step, .utc = series.utc};
  for (int i = 0; i < series.size(); ++i) {
    const Seconds end = i + 1 < series.size() ? series.starts[i + 1] : series.starts[i] + 1;
    for (Seconds start = series.starts[i]; start < end; start += series.step) {
      filled.starts.push_back(start);
      filled.values.push_back(series.values[i]);
      filled.utc_offsets.push_back(series.utc_offsets[i]);
    }
  }
  return filled;
}

/// The values of `other` at the times of `price`.
inline std::vector<double> aligned(const Series& other, const Series& price) {
  std::vector<double> values;
  auto at = other.starts.begin();
  for (const Seconds start : price.starts) {
    at = std::find_if(at, other.starts.end(), [&](Seconds time) { return time >= start; });
    if (at == other.starts.end() || *at != start) {
      fail<DataError>("column '{}' has no value at {}, where there is a price. See --fill-gaps",
                      shown(other.name), format_time(start, price.utc));
    }
    values.push_back(other.values[at - other.starts.begin()]);
  }
  return values;
}

}  // namespace cistern::detail
