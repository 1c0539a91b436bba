#pragma once

// One decision from every level, on each of many draws of the exogenous state.

#include <algorithm>
#include <span>
#include <vector>

#include "cistern/evaluate/levels.hpp"
#include "cistern/kernel/trades.hpp"
#include "cistern/policy/greedy.hpp"

namespace cistern::detail {

template <class V>
auto features_at(const V& model, const std::vector<int>& inputs, const typename V::Post& post) {
  const auto all = model.locate(post);
  Plain<decltype(all)> chosen(count(inputs));
  std::transform(inputs.begin(), inputs.end(), chosen.begin(), [&](int k) { return all[k]; });
  return chosen;
}

/// A function of the post-decision states that can follow one state, from a function of their place
/// among the levels.
template <class V, class OfPlace>
struct AlongLevels {
  const V& model;
  HeldGrid held;
  OfPlace of_place;

  double operator()(const typename V::Post& post) const {
    return of_place(place_of(model, held, post));
  }
  [[nodiscard]] double at_level(double level) const { return of_place(held.split(level)); }
};

template <class V, class OfPlace>
AlongLevels(const V&, HeldGrid, OfPlace) -> AlongLevels<V, OfPlace>;

/// The model on the levels that its values should be learned on.
template <class V>
V on_levels_for_rates(const V& model) {
  if constexpr (requires {
                  { model.model().on_levels(Grid{}) } -> std::same_as<typename V::Model>;
                }) {
    if (const Grid grid = model.model().levels_for_rates();
        grid.points != model.model().levels().points) {
      return view(model.model().on_levels(grid));
    }
  }
  return model;
}

/// Stores sampled steps from one post-decision state to the next, so that each can be replayed from
/// any level.
template <class V>
class LevelSteps {
 public:
  using Post = typename V::Post;
  static constexpr bool quoted = Quoted<typename V::Model>;
  /// A row for each step, in the precision of the kernel that takes them.
  using Rows = std::conditional_t<quoted, Eigen::MatrixXf, Matrix>;

  /// `inputs` are the coordinates that serve as features. Values are multiples of `money`, which
  /// must be 1 unless the model is Quoted.
  LevelSteps(const V& model, const std::vector<int>& inputs, int rows, double money)
      : model_(model),
        volume_(model.model().levels().high - model.model().levels().low),
        price_(money / volume_),
        inputs_(inputs),
        features_(rows, count(inputs)),
        quotes_(quoted ? rows : 0, 2),
        draws_(quoted ? 0 : rows) {}

  static double bytes_a_row(int inputs) {
    return 8.0 * inputs + (quoted ? 8 : sizeof(Draw) + 8.0 * inputs);
  }

  /// The features of the post-decision state that each step leads to.
  [[nodiscard]] const Matrix& features() const { return features_; }

  /// Draws a step after each of `posts` from the streams `draws`, stores those steps in the rows
  /// from `first` on, and advances `posts`. Both lists are overwritten. All rows of a Quoted model
  /// must be of one phase.
  [[gnu::flatten]] void draw(int first, std::span<Post> posts, std::span<Random> draws) {
    if constexpr (quoted) {
      if (first == 0) {
        tabulate_moves(posts[0], draws[0]);
      }
    } else {
      for (int i = 0; i < count(posts); ++i) {
        draws_[first + i] = {posts[i], draws[i]};
      }
    }
    move_on(model_, posts, draws);
    for (int i = 0; i < count(posts); ++i) {
      const auto all = model_.locate(posts[i]);
      for (int k = 0; k < count(inputs_); ++k) {
        features_(first + i, k) = all[inputs_[k]];
      }
      if constexpr (quoted) {
        const Quote quote = finite_quote(model_, posts[i]);
        quotes_(first + i, 0) = static_cast<float>(quote.buy / price_);
        quotes_(first + i, 1) = static_cast<float>(quote.sell / price_);
      }
    }
  }

  /// Applies the Bellman backup to the steps from row `first` on. `fit` and `realised` have a row
  /// for each step, and a column for each slot after it. Decisions are greedy for `fit`.
  /// `realised` becomes what each level before the step earns: the fitted value, plus the share
  /// `carried` of the realised value's excess over it.
  void back_up(int first, const Rows& fit, Eigen::Ref<Rows> realised, double carried) const {
    const auto rows = static_cast<int>(fit.rows());
    if constexpr (quoted) {
      trades_.back_up(rows, &quotes_(first, 0), &quotes_(first, 1), fit.data(), realised.data(),
                      realised.outerStride(), model_.discount(), carried);
    } else {
      Vector values;
      Vector excess;
      for (int row = 0; row < rows; ++row) {
        values = fit.row(row);
        excess = carried * model_.discount() * (realised.row(row) - fit.row(row));
        back_up_row(draws_[first + row], values, excess, &realised(row, 0), realised.outerStride());
      }
    }
  }

 private:
  struct Draw {
    Post before{};
    Random draws{0};
  };

  [[gnu::noinline]] void tabulate_moves(const Post& before, const Random& draws) {
    const NextStates<V> next(model_, before, draws);
    trades_ = TradeTable(levels_after(model_, next.own()), volume_);
    const HeldGrid levels = levels_after(model_, before);
    for (int i = 0; i < levels.grid.points; ++i) {
      const typename V::State state = next.from(levels.at(i));
      trades_.add(model_.model().level(state), model_.actions(state));
    }
  }

  void back_up_row(const Draw& draw, const Vector& values, const Vector& excess, double* out,
                   long stride) const {
    const HeldGrid before = levels_after(model_, draw.before);
    const NextStates<V> next(model_, draw.before, draw.draws);
    const Post first = some_post(model_, next.from(before.low));
    const HeldGrid levels = levels_after(model_, first);
    const AlongLevels later{model_, levels,
                            [&](const Split& place) { return place.blend(values.data()); }};
    for (int i = 0; i < before.grid.points * modes_of(model_); ++i) {
      const int mode = HasModes<typename V::Model> ? i / before.grid.points : 0;
      const auto state = in_mode(model_, next.from(before.at(i - mode * before.grid.points)), mode);
      const auto best = best_action(model_, state, later);
      const Post after = model_.post(state, best.action);
      out[i * stride] = best.value + place_of(model_, levels, after).blend(excess.data());
      if (i + 1 == before.grid.points &&
          exogenous_cell(model_, after) != exogenous_cell(model_, first)) {
        throw ModelError(
            "the cell of a post-decision state depends on the level or the action, but regression "
            "Monte Carlo needs it to be exogenous");
      }
    }
  }

  const V& model_;
  double volume_;
  double price_;
  const std::vector<int>& inputs_;
  Matrix features_;
  Eigen::MatrixXf quotes_;
  TradeTable trades_;
  std::vector<Draw> draws_;
};

}  // namespace cistern::detail
