#pragma once

// Models that read the caller's NumPy and SciPy arrays where they lie.

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include "cistern/core/model.hpp"
#include "convert.hpp"

namespace cistern::python {

/// A Finite model whose post-decision states number the feasible pairs of state and action.
class ArrayModel {
 public:
  explicit ArrayModel(nb::handle mdp)
      : first_(span_of<std::int64_t>(mdp.attr("_first_pair"))),
        rows_(span_of<std::int64_t>(mdp.attr("_rows"))),
        actions_(span_of<int>(mdp.attr("_actions"))),
        rewards_(span_of<double>(mdp.attr("_rewards"))),
        chances_(span_of<double>(mdp.attr("_chances"))),
        row_starts_(span_of<std::int64_t>(mdp.attr("_row_starts"))),
        columns_(span_of<std::int32_t>(mdp.attr("_columns"))),
        discount_(field_of<double>(mdp, "discount")) {}

  [[nodiscard]] static int start() { return 0; }
  [[nodiscard]] int states() const { return static_cast<int>(first_.size()) - 1; }
  [[nodiscard]] int posts() const { return static_cast<int>(rows_.size()); }
  [[nodiscard]] double discount() const { return discount_; }
  [[nodiscard]] double reward(int state, int action) const {
    return rewards_[row(post(state, action))];
  }
  [[nodiscard]] std::int64_t row(int pair) const { return rows_[pair]; }

  [[nodiscard]] std::span<const int> actions(int state) const {
    return actions_.subspan(first_[state], first_[state + 1] - first_[state]);
  }

  [[nodiscard]] int post(int state, int action) const {
    const std::span<const int> open = actions(state);
    return static_cast<int>(first_[state] +
                            (std::lower_bound(open.begin(), open.end(), action) - open.begin()));
  }

  [[nodiscard]] std::vector<Outcome<int>> outcomes(int pair) const {
    const bool dense = row_starts_.empty();
    const std::int64_t first = dense ? row(pair) * states() : row_starts_[row(pair)];
    const std::int64_t last = dense ? first + states() : row_starts_[row(pair) + 1];
    std::vector<Outcome<int>> all;
    all.reserve(last - first);
    for (std::int64_t k = first; k < last; ++k) {
      if (chances_[k] != 0) {
        all.push_back({dense ? static_cast<int>(k - first) : columns_[k], chances_[k]});
      }
    }
    return all;
  }

 private:
  std::span<const std::int64_t> first_, rows_;
  std::span<const int> actions_;
  std::span<const double> rewards_, chances_;
  std::span<const std::int64_t> row_starts_;  // Empty if the chances are dense.
  std::span<const std::int32_t> columns_;
  double discount_;
};

/// The same with weighted features added to each reward. The last parameter is the discount.
class LinearRewards : public ArrayModel {
 public:
  LinearRewards(nb::handle mdp, nb::handle features, std::vector<std::string> names)
      : ArrayModel(mdp), features_(span_of<double>(features)), names_(std::move(names)) {}

  [[nodiscard]] std::vector<Parameter> parameters() const {
    std::vector<Parameter> all;
    all.reserve(names_.size() + 1);
    for (const std::string& name : names_) {
      all.push_back({name, 0});
    }
    all.push_back({"discount", ArrayModel::discount(), 0, 1});
    return all;
  }

  template <class T>
  [[nodiscard]] T discount(const std::vector<T>& theta) const {
    return theta.back();
  }

  template <class T>
  [[nodiscard]] T reward(int state, int action, const std::vector<T>& theta) const {
    T sum(ArrayModel::reward(state, action));
    const std::size_t first = row(post(state, action)) * names_.size();
    for (std::size_t k = 0; k < names_.size(); ++k) {
      sum += features_[first + k] * theta[k];
    }
    return sum;
  }

 private:
  std::span<const double> features_;
  std::vector<std::string> names_;
};

}  // namespace cistern::python
