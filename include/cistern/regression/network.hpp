#pragma once

#include <cstdint>
#include <vector>

#include "cistern/core/random.hpp"
#include "cistern/core/statistics.hpp"
#include "cistern/regression/many_targets.hpp"

namespace cistern {

/// A trained feed-forward network, with rectified linear hidden units.
struct NetworkFit {
  InputScaling scaling{};  ///< Applied to the inputs first.
  /// For each layer, a row for each unit, and a column for each input with the bias last.
  std::vector<Matrix> layers{};
  Vector offsets{};        ///< Added to each output.
  double unit = 1;         ///< Multiplies each output before its offset is added.
  bool sinh_link = false;  ///< Whether the last layer goes through sinh before that.

  /// Returns a row for each row of `inputs`, and a column for each target.
  /// @throws ArgumentError if `inputs` has the wrong number of columns.
  [[nodiscard]] Matrix predict(const Matrix& inputs) const;

  /// Returns a function from a target's number to its prediction at `x`.
  /// @throws ArgumentError if `x` has the wrong size.
  [[nodiscard]] auto at(const PointView& x) const {
    return [all = predict(x.transpose())](int target) { return all(0, target); };
  }

  /// The first target's prediction at `x`.
  double operator()(const PointView& x) const { return at(x)(0); }

  /// The link's argument is held within this, which keeps predictions finite.
  static constexpr double largest_link = 12;
};

/// A small feed-forward neural network, which is a Regressor and a ManyRegressor.
///
/// From the standardised inputs h[0], it computes
///
///     h[k] = max(0, W[k] h[k-1] + b[k])  for each hidden layer
///     f(x) = offsets + unit link(W h + b),  where link is the identity or sinh
///
/// It is trained on squared error, or on the matching loss of the sinh link, by the stochastic
/// gradient method AdamW (Loshchilov and Hutter 2019). Equal seeds give equal fits. Fitting returns
/// a NetworkFit.
/// @code
/// const NetworkFit fit = NeuralNetwork{.hidden = {32, 32}}.fit(inputs, targets);
/// const Matrix predictions = fit.predict(inputs);
/// @endcode
struct NeuralNetwork {
  std::vector<int> hidden{48, 48};  ///< The units in each hidden layer.
  int steps = 0;                    ///< Gradient steps. 0 means five passes, and 1,000 at least.
  int batch = 128;                  ///< Samples in each step.
  double learning_rate = 0.01;      ///< At the start. It falls to zero along a cosine.
  double weight_decay = 0.05;       ///< Each step shrinks the weights by this times the rate.
  /// If above 0, outputs are this times the sinh of the last layer. The fit is still of the mean,
  /// but rare targets far beyond this size no longer swamp it.
  double sinh_unit = 0;
  /// Noise of this many standard deviations is added to each input in training. It keeps the
  /// network from telling apart, and learning by heart, samples that are much alike.
  double input_noise = 0;
  std::uint64_t seed = 1;  ///< Selects the first weights and the order of the samples.

  /// Fits one target, with a row of `inputs` for each of `targets`.
  /// @throws ArgumentError as `fit_many` does.
  /// @throws NumericalError as `fit_many` does.
  [[nodiscard]] NetworkFit fit(const Matrix& inputs, const Vector& targets) const {
    return fit_many(inputs, targets);
  }

  /// Trains a new network with an output for each target.
  /// @param inputs a row for each sample, and any number of columns.
  /// @param targets a row for each sample, and a column for each target.
  /// @return the trained network.
  /// @throws ArgumentError if a setting is out of range, there are no samples, the sizes are wrong,
  /// or a sample is not finite.
  /// @throws NumericalError if training diverges.
  [[nodiscard]] NetworkFit fit_many(const Matrix& inputs, const Matrix& targets) const {
    detail::validate_many(inputs, targets);
    return refit(untrained(inputs, targets), inputs, targets);
  }

  /// Trains an earlier fit further, keeping its scaling of inputs and outputs.
  /// @param found the network to start from.
  /// @param inputs a row for each sample, and a column for each input of `found`.
  /// @param targets a row for each sample, and a column for each output of `found`.
  /// @return the trained network.
  /// @throws ArgumentError as `fit_many` does.
  /// @throws NumericalError as `fit_many` does.
  [[nodiscard]] NetworkFit refit(NetworkFit found, const Matrix& inputs,
                                 const Matrix& targets) const;

 private:
  /// He's initialisation, with a last layer of zeros so that the fit begins flat.
  [[nodiscard]] NetworkFit untrained(const Matrix& inputs, const Matrix& targets) const;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/regression/impl/network.ipp"
#endif
