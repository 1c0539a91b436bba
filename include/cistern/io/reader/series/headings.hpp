#pragma once

// What a file says that a column's numbers are, and whether two columns can be one series.

#include <algorithm>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "cistern/io/reader/layout/value_column.hpp"
#include "cistern/io/reader/series/currency.hpp"
#include "cistern/io/reader/series/units.hpp"

namespace cistern::detail {

struct Heading {
  std::string file;
  std::string name;
  bool is_price = true;  ///< Otherwise it is a load or a generation.
  std::optional<Unit> unit{};
  Currency currency{};
  std::string_view usual_unit = is_price ? "per MWh" : "MW";

  [[nodiscard]] bool is_in_other_units() const { return unit && unit->factor != 1; }

  [[nodiscard]] std::string question_on_units() const {
    return fmt::format(
        "{}: column '{}' is {}, so plain numbers beside it are in doubt. Give the battery its "
        "units, as in --power 5kW --energy 10kWh, or if it is in MW and MWh give --convert-units",
        file, shown(name), unit->name);
  }
};

/// Finds a column's unit and currency in its own header, or else in a column of units, or in the
/// title.
class HeadingReader {
 public:
  explicit HeadingReader(const Table& table, int columns) : table_(table) {
    for (int c = 0; c < columns; ++c) {
      if (holds_units(c)) {
        add_column_of_units(c);
      }
    }
    const std::string title = table.title() + ' ' + table.part();
    if (!price_ && names_price_unit(title)) {
      price_ = price_unit(title);
    }
    // A title may also give a plant's size, so only "in kWh" or "(kWh)" counts.
    for (const std::string_view unit : {"kWh", "kW", "MWh", "Wh"}) {
      for (const std::string_view before : {"in ", "(", "["}) {
        if (!power_ && has(title, std::string(before).append(unit))) {
          power_ = power_unit(std::string(unit));
        }
      }
    }
    if (currency_.empty()) {
      currency_ = currency_named(table.title());
    }
  }

  /// `more` is said of the column too, such as the value by which its rows were chosen.
  [[nodiscard]] Heading operator()(int column, bool is_price, const std::string& more = "") const {
    const std::string label = label_of(table_, column) + more;
    Heading found{table_.name(), table_.column_name(column), is_price,
                  is_price ? price_unit(label) : power_unit(label)};
    if (!found.unit) {
      found.unit = is_price ? price_ : power_;
    }
    if (is_price) {
      found.currency = currency_named(label);
    }
    if (is_price && found.currency.empty()) {
      const std::string_view cell = table_.cell(0, column);
      const bool has_sign =
          std::any_of(cell.begin(), cell.end(), [](char c) { return c == '$' || !is_ascii(c); });
      found.currency = has_sign ? currency_named(cell) : currency_;
    }
    return found;
  }

 private:
  [[nodiscard]] bool holds_units(int column) const {
    const std::string first(table_.cell(0, column));
    return !is_number(first) &&
           (Words(table_.column_name(column))
                .has({"unit", "units", "uom", "einheit", "currency", "währung", "valuta"}) ||
            names_price_unit(first) || is_any(first, {"kW", "kWh", "MW", "MWh", "Wh"}));
  }

  void add_column_of_units(int column) {
    const std::vector<std::string> values = distinct_values(table_, column, 21);
    for (const std::string& value : values) {
      const Currency currency = currency_named(value);
      const bool is_price = names_price_unit(value);
      const std::optional<Unit> unit = is_price ? price_unit(value) : power_unit(value);
      std::optional<Unit>& kept = is_price ? price_ : power_;
      if (!may_be_same(currency, currency_) || (unit && kept && unit != kept)) {
        fail<DataError>(
            "{}: its rows are in different units or currencies: {}. Choose with --where '{}=VALUE'",
            table_.name(), listed(values), shown(table_.column_name(column)));
      }
      if (unit) {
        kept = unit;
      }
      if (!currency.empty()) {
        currency_ = currency;
      }
    }
  }

  const Table& table_;
  std::optional<Unit> price_;
  std::optional<Unit> power_;
  Currency currency_;
};

/// Returns the one currency of some columns.
inline Currency common_currency(const std::vector<Heading>& headings) {
  const Heading* known = nullptr;
  for (const Heading& heading : headings) {
    if (known != nullptr && !may_be_same(known->currency, heading.currency)) {
      fail<DataError>(
          "'{}' in {} is in {}, but '{}' in {} is in {}. Choose columns in one currency, or "
          "convert one of them",
          shown(known->name), known->file, joined(known->currency, " or "), shown(heading.name),
          heading.file, joined(heading.currency, " or "));
    }
    // The most definite one counts, so that "$" does not join USD with AUD.
    if (!heading.currency.empty() &&
        (known == nullptr || heading.currency.size() < known->currency.size())) {
      known = &heading;
    }
  }
  return known != nullptr ? known->currency : Currency{};
}

/// The words of a name that tell one price from another, such as those of its zone.
inline std::set<std::string> subject_of(const std::string& name) {
  std::set<std::string> subject;
  // The reader made up these names.
  if (name.starts_with("field ") || has(name, " to ")) {
    return subject;
  }
  const Words words(name);
  for (const std::string& word : words.all()) {
    const bool is_year = word.size() == 4 && is_digit(word[0]);
    const bool is_general = is_any(
        word, {"price", "prices", "preis", "precio", "prezzo", "prijs", "pris", "prix", "cena",
               "hinta", "lmp",    "lbmp",  "rrp",    "spot",   "value", "wert", "in",   "per",
               "m",     "k",      "wh",    "w",      "hr",     "mwh",   "kwh",  "mw",   "kw"});
    if (!is_year && !is_general && !is_hundredth(word, true) && currency_named(word).empty()) {
      subject.insert(word);
    }
  }
  return subject;
}

/// Refuses to join the main columns of two files if they are of different things. `were_named` is
/// whether the user chose them.
inline void require_one_series(const Heading& a, const Heading& b, bool were_named) {
  if (a.is_price != b.is_price) {
    fail<DataError>(
        "only one of '{}' in {} and '{}' in {} is a price, so they are not one series. Leave one "
        "file out, or choose its column with --column",
        shown(a.name), a.file, shown(b.name), b.file);
  }
  if (were_named || a.name == b.name) {
    return;
  }
  const std::set<std::string> one = subject_of(a.name);
  const std::set<std::string> other = subject_of(b.name);
  if (!std::includes(one.begin(), one.end(), other.begin(), other.end()) &&
      !std::includes(other.begin(), other.end(), one.begin(), one.end())) {
    fail<DataError>(
        "the values would come from '{}' in {}, but from '{}' in {}. If those are one series, give "
        "the column's number with --column, or give the two one name",
        shown(a.name), a.file, shown(b.name), b.file);
  }
}

}  // namespace cistern::detail
