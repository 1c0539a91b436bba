#pragma once

// The choices of a panel, and their likelihood given the post-decision values.

#include <algorithm>
#include <cmath>
#include <map>
#include <string>
#include <vector>

#include "cistern/estimate/inner_loop.hpp"
#include "cistern/estimate/panel.hpp"
#include "cistern/estimate/rivals.hpp"

namespace cistern::detail {

struct Scores {
  double log_likelihood = 0;
  Matrix rows;  ///< A row for each observation, and a column for each free parameter.
};

template <class V>
concept HasChoicesOffGrid = requires(const V& model) {
  model.model().source().choices_off_grid(FactoredState{}, std::vector<double>{}, Theta{});
};

/// A panel's choices, grouped by situation. A situation is a state that the panel visits, or a
/// place off the grid.
template <class V>
class ObservedChoices {
 public:
  /// Checks every row. The panel must outlive this.
  ObservedChoices(const V& model, const Panel<V>& panel) {
    if (panel.empty()) {
      throw DataError("the panel is empty: there is nothing to estimate from");
    }
    check_rows(model, panel);
    std::map<int, int> situation_of_state;
    for (std::size_t row = 0; row < panel.size(); ++row) {
      try {
        add(model, panel[row], situation_of_state);
      } catch (const ModelError& error) {
        fail<DataError>("{} of the panel: {}", place_of(panel[row], row), error.what());
      }
    }
  }

  [[nodiscard]] const ChoiceRecord& record() const { return record_; }

  /// Returns notes on actions that were feasible but never taken. Throws a DataError if only one
  /// action was ever taken, as the likelihood then has no maximum.
  [[nodiscard]] std::vector<std::string> unused_choices() const {
    const Vector taken = record_.times_taken();
    std::vector<std::string> notes;
    for (int k = 0; k < count(actions_); ++k) {
      if (taken[k] > 0) {
        continue;
      }
      if constexpr (fmt::is_formattable<typename V::Action>::value) {
        notes.push_back(fmt::format("choice {} never occurs in the panel", actions_[k]));
      } else {
        notes.push_back(fmt::format("the choice at place {} never occurs in the panel", k));
      }
    }
    if (actions_.size() - notes.size() < 2) {
      fail<DataError>("every row makes the same choice, so the likelihood has no maximum{}{}",
                      notes.empty() ? "" : ": ", joined(notes, "; "));
    }
    return notes;
  }

  /// Finds where each choice leads among the tables' post-decision states.
  template <class Tables>
  void locate(const V& model, const Tables& tables) {
    later_ = {};
    for (const Seen* seen : situations_) {
      if (seen->off_grid) {
        locate_off_grid(model, *seen);
        continue;
      }
      const int row = tables.row(model.index(seen->state));
      for (int c = tables.choices.first[row]; c < tables.choices.first[row + 1]; ++c) {
        later_.add(tables.choices.landing(c), 1);
        later_.end_row();
      }
    }
  }

  [[nodiscard]] Scores scores(const V& model, const std::vector<int>& free,
                              const PostValues& post) const {
    const double scale = model.shock_scale();
    const Vector later = after(post.values.data());
    const Vector action_value = action_values(model, later);
    const Vector logs = log_probabilities(action_value, scale);
    const Vector chances = logs.array().exp();
    Scores result{0, Matrix(count(record_.rows), count(free))};
    for (const ChoiceRecord::Row& row : record_.rows) {
      result.log_likelihood += logs[row.choice];
    }
    for (int k = 0; k < count(free); ++k) {
      Vector slopes = model.discount() * after(post.slopes.col(k).data());
      if (free[k] == count(model.theta())) {
        slopes -= action_value / scale;
      } else {
        const std::vector<Dual> theta = seeded(model.theta(), free[k]);
        slopes += derivative(model.discount(theta)) * later;
        int c = 0;
        for_each_reward(model, theta, [&](const Dual& x) { slopes[c++] += derivative(x); });
      }
      result.rows.col(k) = score_column(slopes, chances) / scale;
    }
    return result;
  }

  /// For each row of the panel, the feasible actions with their probabilities.
  [[nodiscard]] auto chances(const V& model, const Vector& post) const {
    const Vector logs =
        log_probabilities(action_values(model, after(post.data())), model.shock_scale());
    std::vector<std::vector<Outcome<typename V::Action>>> all;
    for (const ChoiceRecord::Row& row : record_.rows) {
      auto& options = all.emplace_back();
      for (const int c : record_.open(row.situation)) {
        options.push_back({actions_[record_.actions[c]], std::exp(logs[c])});
      }
    }
    return all;
  }

  /// Adds `weight` to the entry of `counts` for each choice that was made on the grid.
  template <class Tables>
  void tally(const V& model, const Tables& tables, double weight,
             std::vector<double>& counts) const {
    for (const auto& [situation, choice, unit] : record_.rows) {
      if (const Seen& seen = *situations_[situation]; !seen.off_grid) {
        const int row = tables.row(model.index(seen.state));
        counts[tables.choices.first[row] + choice - record_.first[situation]] += weight;
      }
    }
  }

 private:
  using Seen = typename Panel<V>::value_type;

  template <class T>
  static std::vector<OffGridChoice<T>> off_grid(const V& model, const Seen& seen,
                                                const std::vector<T>& theta) {
    if constexpr (HasChoicesOffGrid<V>) {
      return model.model().source().choices_off_grid(
          seen.state, seen.off_grid.value_or(OffGrid{}).place, theta);
    } else {
      throw ModelError("it is off the grid, but the model has no member `choices_off_grid`");
    }
  }

  static std::vector<typename V::Action> open_actions(const V& model, const Seen& seen) {
    std::vector<typename V::Action> open;
    if (!seen.off_grid) {
      for (const auto& action : model.actions(seen.state)) {
        open.push_back(action);
      }
      return open;
    }
    for ([[maybe_unused]] const auto& choice : off_grid(model, seen, model.theta())) {
      if constexpr (HasChoicesOffGrid<V>) {
        open.push_back(choice.action);
      }
    }
    return open;
  }

  static typename V::Action chosen(const Seen& seen) {
    if constexpr (HasChoicesOffGrid<V>) {
      return seen.off_grid ? seen.off_grid->action : seen.action;
    } else {
      return seen.action;
    }
  }

  int number_of(const typename V::Action& action) {
    const auto known = std::find(actions_.begin(), actions_.end(), action);
    const auto number = static_cast<int>(known - actions_.begin());
    if (known == actions_.end()) {
      actions_.push_back(action);
    }
    return number;
  }

  void add(const V& model, const Seen& seen, std::map<int, int>& situation_of_state) {
    const int state = model.index(seen.state);
    const int fresh = count(situations_);
    const int situation =
        seen.off_grid ? fresh : situation_of_state.try_emplace(state, fresh).first->second;
    if (situation == fresh) {
      situations_.push_back(&seen);
      for (const auto& action : open_actions(model, seen)) {
        record_.actions.push_back(number_of(action));
      }
      record_.first.push_back(count(record_.actions));
    }
    const int choice = record_.find(situation, number_of(chosen(seen)));
    if (choice < 0) {
      fail<ModelError>("the choice is not feasible in {}", describe_state(model, state));
    }
    record_.rows.push_back({situation, choice, seen.unit});
  }

  /// A factored model's post-decision values are laid out as its states are.
  void locate_off_grid(const V& model, const Seen& seen) {
    if constexpr (HasChoicesOffGrid<V>) {
      for (const auto& choice : off_grid(model, seen, model.theta())) {
        for (const auto& [post, weight] : choice.posts) {
          if (const int mode = model.model().mode_after(seen.state, choice.action);
              post.mode != mode) {
            fail<ModelError>(
                "`choices_off_grid` takes action {} to mode {}, but `mode_after` to {}",
                choice.action, post.mode, mode);
          }
          const int first = model.index({post.phase, 0, post.world});
          later_.add(model.model().slot_split(post, first), weight);
        }
        later_.end_row();
      }
    }
  }

  template <class T, class Visit>
  void for_each_reward(const V& model, const std::vector<T>& theta, const Visit& visit) const {
    for (const Seen* seen : situations_) {
      if (seen->off_grid) {
        for (const OffGridChoice<T>& choice : off_grid(model, *seen, theta)) {
          visit(choice.reward);
        }
        continue;
      }
      for (const auto& action : model.actions(seen->state)) {
        visit(model.reward(seen->state, action, theta));
      }
    }
  }

  [[nodiscard]] Vector after(const double* post) const {
    Vector result(later_.rows());
    for (int c = 0; c < later_.rows(); ++c) {
      result[c] = later_.dot(c, post);
    }
    return result;
  }

  [[nodiscard]] Vector action_values(const V& model, const Vector& later) const {
    Vector action_value = model.discount() * later;
    int c = 0;
    for_each_reward(model, model.theta(), [&](double reward) { action_value[c++] += reward; });
    return action_value;
  }

  [[nodiscard]] Vector log_probabilities(Vector action_value, double scale) const {
    for (int s = 0; s < count(situations_); ++s) {
      auto own = action_value.segment(record_.first[s], record_.open(s).size()).array();
      own = (own - own.maxCoeff()) / scale;
      own -= std::log(own.exp().sum());
    }
    return action_value;
  }

  [[nodiscard]] Vector score_column(const Vector& slopes, const Vector& chances) const {
    Vector column = Vector::Zero(count(record_.rows));
    for (int n = 0; n < column.size(); ++n) {
      const ChoiceRecord::Row& row = record_.rows[n];
      for (const int c : record_.open(row.situation)) {
        column[n] += chances[c] * (slopes[row.choice] - slopes[c]);
      }
    }
    // A parameter that moves every action's worth alike leaves only rounding, which is no signal.
    if (column.cwiseAbs().maxCoeff() <= 1e-11 * slopes.cwiseAbs().maxCoeff()) {
      column.setZero();
    }
    return column;
  }

  std::vector<const Seen*> situations_;  // The first row in each.
  std::vector<typename V::Action> actions_;
  ChoiceRecord record_;
  SparseRows later_;  // By choice: its weights on the post-decision values.
};

}  // namespace cistern::detail
