#pragma once

// ENTSO-E's market documents (IEC 62325): time series of periods of numbered points.

#include <algorithm>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "cistern/io/reader/bytes/table_text.hpp"
#include "cistern/io/reader/bytes/xml.hpp"
#include "cistern/io/reader/table/day_columns.hpp"

namespace cistern::detail {

/// A row for each interval, with its value and whatever tells the document's series apart.
class MarketDocument {
 public:
  MarketDocument(std::string bytes, const std::string& name, const std::string& encoding,
                 TableText& out)
      : bytes_(std::move(bytes)), name_(name), out_(out) {
    parse_xml(document_, bytes_, name, encoding);
  }

  Part table() {
    const pugi::xml_node root = document_.document_element();
    for (const pugi::xml_node series : children(root, "TimeSeries")) {
      for (const pugi::xml_node period : children(series, "Period")) {
        periods_.push_back(read_period(series, period));
      }
    }
    if (periods_.empty()) {
      const std::string_view reason = child(child(root, "Reason"), "text").text().get();
      fail<DataError>("{} is XML or HTML, but has none of ENTSO-E's time series: {}", name_,
                      reason.empty() ? "download or save the data as CSV" : shown(reason));
    }
    choose_columns();
    std::vector<std::string> header{"start"};
    header.insert(header.end(), columns_.begin(), columns_.end());
    out_.add_row(header);
    for (const Period& period : periods_) {
      write(period);
    }
    return {"", out_.take(), "ENTSO-E XML"};
  }

 private:
  using Fields = std::map<std::string_view, std::string_view>;

  struct Period {
    Seconds start = 0;
    Seconds step = 0;
    long intervals = 0;
    /// Under curve type A01 a missing point is a gap. Otherwise a point holds until the next.
    bool omits_repeats = true;
    Fields labels{};
    std::multimap<long, Fields> points{};  ///< By position, from 1.
  };

  static Fields leaves(pugi::xml_node parent, std::initializer_list<std::string_view> but) {
    Fields fields;
    for (const pugi::xml_node node : parent) {
      if (const auto text = trimmed(node.text().get());
          !text.empty() && !is_any(local_name(node), but)) {
        fields[local_name(node)] = text;
      }
    }
    return fields;
  }

  [[nodiscard]] Seconds instant(pugi::xml_node period, std::string_view end) const {
    const std::string_view text = trimmed(child(child(period, "timeInterval"), end).text().get());
    const auto stamp = parse_stamp(text);
    if (!stamp || !stamp->time || !stamp->time->utc_offset || stamp->order_open != 0) {
      fail<DataError>("{}: a period's {} is '{}', which is not a time in UTC", name_, end,
                      shown(text));
    }
    return stamp->midnight(false).value_or(0) + stamp->time->seconds - *stamp->time->utc_offset;
  }

  [[nodiscard]] Seconds resolution(std::string_view text) const {
    const auto number = text.size() > 3 && text.starts_with("PT")
                            ? parse_count(text.substr(2, text.size() - 3))
                            : std::nullopt;
    if (!number || number->number == 0 || !(text.ends_with('M') || text.ends_with('H'))) {
      fail<DataError>(
          "{}: a period's resolution is '{}', but must be minutes or hours, as PT15M is", name_,
          shown(text));
    }
    return number->number * (text.ends_with('H') ? hour : minute);
  }

  Period read_period(pugi::xml_node series, pugi::xml_node node) {
    Period period{instant(node, "start")};
    period.labels = leaves(series, {"mRID", "curveType"});
    period.step =
        resolution(period.labels["resolution"] = trimmed(child(node, "resolution").text().get()));
    period.intervals = (instant(node, "end") - period.start) / period.step;
    period.omits_repeats = trimmed(child(series, "curveType").text().get()) != "A01";
    out_.require_room(32 * (intervals_ += std::abs(static_cast<double>(period.intervals))));
    for (const pugi::xml_node point : children(node, "Point")) {
      const auto position = static_cast<long>(child(point, "position").text().as_llong());
      if (position < 1 || position > period.intervals) {
        fail<DataError>("{}: the period from {} has {} intervals, but a point at position {}",
                        name_, format_time(period.start, true), period.intervals, position);
      }
      period.points.emplace(position, leaves(point, {"position"}));
    }
    return period;
  }

  void choose_columns() {
    for (const Period& period : periods_) {
      for (const auto& [position, point] : period.points) {
        for (const auto& field : point) {
          columns_.insert(field.first);
        }
      }
      // The reader needs these even if the whole document shares them.
      for (const std::string_view key : {"currency_Unit.name", "contract_MarketAgreement.type"}) {
        if (period.labels.contains(key)) {
          columns_.insert(key);
        }
      }
      for (const Period* other : {&periods_.front(), &periods_.back()}) {
        for (const auto& [key, text] : period.labels) {
          if (const auto found = other->labels.find(key);
              found == other->labels.end() || found->second != text) {
            columns_.insert(key);
          }
        }
      }
    }
  }

  void write(const Period& period) {
    for (auto point = period.points.begin(); point != period.points.end(); ++point) {
      std::vector<std::string> cells{""};
      for (const std::string_view column : columns_) {
        const Fields& fields = point->second.contains(column) ? point->second : period.labels;
        cells.push_back(fields.contains(column) ? unmistakable(std::string(fields.at(column)))
                                                : "none");
      }
      const auto next = period.points.upper_bound(point->first);
      const long end = !period.omits_repeats         ? point->first + 1
                       : next == period.points.end() ? period.intervals + 1
                                                     : next->first;
      for (long position = point->first; position < end; ++position) {
        cells[0] = format_time(period.start + (position - 1) * period.step, true);
        out_.add_row(cells);
      }
    }
  }

  std::string bytes_;
  const std::string& name_;
  TableText& out_;
  pugi::xml_document document_;
  std::vector<Period> periods_;
  std::set<std::string_view> columns_;
  double intervals_ = 0;
};

}  // namespace cistern::detail
