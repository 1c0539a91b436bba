#pragma once

#include <filesystem>
#include <fstream>
#include <span>

#include "cistern/exact/flatten.hpp"

namespace cistern::bench {

/// A model with no structure at all: each action leads to a few states drawn from anywhere.
class RandomSparse {
 public:
  RandomSparse(int states, int actions, int outcomes, double discount)
      : states_(states), actions_(actions), width_(outcomes), discount_(discount) {
    Random random(1);
    auto tables = std::make_shared<Tables>();
    for (int post = 0; post < posts(); ++post) {
      tables->rewards.push_back(random.uniform());
      Vector weights(outcomes);
      std::generate(weights.begin(), weights.end(), [&] { return random.uniform(); });
      for (const double weight : weights) {
        tables->outcomes.push_back({random.below(states), weight / weights.sum()});
      }
    }
    tables_ = std::move(tables);
  }

  [[nodiscard]] static int start() { return 0; }
  [[nodiscard]] int states() const { return states_; }
  [[nodiscard]] int posts() const { return states_ * actions_; }
  [[nodiscard]] double discount() const { return discount_; }
  [[nodiscard]] IntRange actions(int /*state*/) const { return {0, actions_ - 1}; }
  [[nodiscard]] int post(int state, int action) const { return state * actions_ + action; }
  [[nodiscard]] double reward(int state, int action) const {
    return tables_->rewards[post(state, action)];
  }
  [[nodiscard]] std::span<const Outcome<int>> outcomes(int post) const {
    return std::span(tables_->outcomes).subspan(long{post} * width_, width_);
  }

 private:
  struct Tables {
    std::vector<double> rewards;
    std::vector<Outcome<int>> outcomes;
  };

  int states_;
  int actions_;
  int width_;
  double discount_;
  std::shared_ptr<const Tables> tables_;
};

inline void write_doubles(const std::filesystem::path& path, const std::vector<double>& numbers) {
  std::ofstream file(path, std::ios::binary);
  if (!file.write(reinterpret_cast<const char*>(numbers.data()), 8L * detail::count(numbers))) {
    detail::fail<DataError>("cannot write {}", path.string());
  }
}

/// Rows of (state, post, reward) in `choices`, and of (post, state, chance) in `outcomes`.
template <class M>
void write_model(const M& model, const std::filesystem::path& folder) {
  std::vector<double> rows;
  const auto add = [&](double a, double b, double c) { rows.insert(rows.end(), {a, b, c}); };
  for (int state = 0; state < model.states(); ++state) {
    for (const int action : model.actions(state)) {
      add(state, model.post(state, action), model.reward(state, action));
    }
  }
  write_doubles(folder / "choices", std::exchange(rows, {}));
  for (int post = 0; post < model.posts(); ++post) {
    for (const Outcome<int>& outcome : model.outcomes(post)) {
      add(post, outcome.state, outcome.chance);
    }
  }
  write_doubles(folder / "outcomes", rows);
  fmt::print("{{\"discount\": {}}}\n", model.discount());
}

}  // namespace cistern::bench
