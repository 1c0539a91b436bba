#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

#include "cistern/regression/network.hpp"

namespace cistern {
namespace detail {

/// Back-propagation and AdamW (Loshchilov and Hutter 2019), in single precision. Samples are
/// columns, and each layer's inputs end with a row of ones.
class NetworkTrainer {
 public:
  using Floats = Eigen::MatrixXf;

  NetworkTrainer(const NetworkFit& start, int batch) : sinh_link_(start.sinh_link) {
    for (const Matrix& layer : start.layers) {
      const Floats zeros = Floats::Zero(layer.rows(), layer.cols());
      layers_.push_back({layer.cast<float>(), zeros, zeros, zeros,
                         Floats::Ones(layer.cols(), batch), Floats(layer.rows(), batch)});
    }
  }

  /// Where a batch's inputs go.
  auto inputs() { return layers_[0].inputs.topRows(layers_[0].inputs.rows() - 1); }

  void step(const Floats& targets, float rate, float decay) {
    for (int k = 0; k < count(layers_); ++k) {
      Layer& layer = layers_[k];
      layer.sums.noalias() = layer.weights * layer.inputs;
      if (k + 1 < count(layers_)) {
        layers_[k + 1].inputs.topRows(layer.sums.rows()) = layer.sums.cwiseMax(0);
      }
    }
    // From here on, `sums` holds the loss's derivative by each sum. With sinh as the canonical
    // link that is still the prediction less the target, so the fit is of the mean.
    Floats& errors = layers_.back().sums;
    if (sinh_link_) {
      constexpr auto most = static_cast<float>(NetworkFit::largest_link);
      errors = errors.array().min(most).max(-most).exp();
      errors = (errors - errors.cwiseInverse()) / 2;
    }
    errors = (errors - targets) / static_cast<float>(targets.cols());
    ++steps_;
    for (int k = count(layers_) - 1; k >= 0; --k) {
      Layer& layer = layers_[k];
      layer.gradient.noalias() = layer.sums * layer.inputs.transpose();
      if (k > 0) {
        Floats& below = layers_[k - 1].sums;
        below.noalias() = layer.weights.leftCols(below.rows()).transpose() * layer.sums;
        below.array() *= (layer.inputs.topRows(below.rows()).array() * 1e30F).min(1);
      }
      descend(layer, rate, decay);
    }
  }

  [[nodiscard]] Matrix weights(int k) const { return layers_[k].weights.cast<double>(); }

 private:
  struct Layer {
    Floats weights, gradient, mean, square, inputs, sums;
  };

  void descend(Layer& layer, float rate, float decay) const {
    constexpr float fast = 0.9F;
    constexpr float slow = 0.999F;
    // The tiny terms keep the moments of a unit that has died from going denormal, which is slow.
    layer.mean = fast * layer.mean.array() + (1 - fast) * layer.gradient.array() + 1e-25F;
    layer.square =
        slow * layer.square.array() + (1 - slow) * layer.gradient.array().square() + 1e-25F;
    const float warmed = std::sqrt(1 - std::pow(slow, steps_)) / (1 - std::pow(fast, steps_));
    layer.weights.leftCols(layer.weights.cols() - 1) *= 1 - rate * decay;
    layer.weights.array() -=
        rate * warmed * layer.mean.array() / (layer.square.array().sqrt() + 1e-8F);
  }

  std::vector<Layer> layers_;
  bool sinh_link_;
  float steps_ = 0;
};

}  // namespace detail

CISTERN_INLINE Matrix NetworkFit::predict(const Matrix& inputs) const {
  constexpr Eigen::Index block = 256;
  Matrix predictions(inputs.rows(), offsets.size());
  for (Eigen::Index first = 0; first < inputs.rows(); first += block) {
    const Eigen::Index rows = std::min(block, inputs.rows() - first);
    Matrix units = scaling.of_rows(inputs.middleRows(first, rows)).transpose();
    for (const Matrix& layer : layers) {
      const Matrix sums = layer.leftCols(units.rows()) * units;
      units = sums.colwise() + layer.col(units.rows());
      units = units.cwiseMax(&layer == &layers.back() ? -unlimited : 0);
    }
    if (sinh_link) {
      const Eigen::ArrayXXd grown = units.array().min(largest_link).max(-largest_link).exp();
      units = (grown - grown.inverse()) / 2;
    }
    predictions.middleRows(first, rows) = ((unit * units).colwise() + offsets).transpose();
  }
  return predictions;
}

CISTERN_INLINE NetworkFit NeuralNetwork::refit(NetworkFit found, const Matrix& inputs,
                                               const Matrix& targets) const {
  detail::validate_many(inputs, targets);
  detail::require_between("the number of targets", targets.cols(), found.offsets.size(),
                          found.offsets.size());
  detail::require_at_least("steps", steps, 0);
  detail::require_at_least("batch", batch, 1);
  detail::require_positive("learning_rate", learning_rate);
  detail::require_non_negative("weight_decay", weight_decay);
  detail::require_non_negative("input_noise", input_noise);
  const auto samples = static_cast<int>(inputs.rows());
  const Eigen::MatrixXf x = found.scaling.of_rows(inputs).cast<float>().transpose();
  const Eigen::MatrixXf y =
      ((targets.transpose().colwise() - found.offsets) / found.unit).cast<float>();
  const int total = steps > 0 ? steps : std::max(5 * (samples / batch), 1000);
  detail::NetworkTrainer trainer(found, batch);
  Eigen::MatrixXf wanted(y.rows(), batch);
  Random random(seed, detail::stream_id::network_batches, samples);
  // Drawing afresh for each sample would take as long as the step.
  constexpr int noises = 4096;
  Eigen::VectorXf noise = Eigen::VectorXf::Zero(noises + x.rows());
  for (float& entry : noise.head(input_noise > 0 ? noise.size() : 0)) {
    entry = static_cast<float>(input_noise * random.normal());
  }
  for (int step = 0; step < total; ++step) {
    for (int i = 0; i < batch; ++i) {
      const int sample = random.below(samples);
      trainer.inputs().col(i) = x.col(sample) + noise.segment(random.below(noises), x.rows());
      wanted.col(i) = y.col(sample);
    }
    const double rate = learning_rate * (1 + std::cos(std::numbers::pi * step / total)) / 2;
    trainer.step(wanted, static_cast<float>(rate), static_cast<float>(weight_decay));
  }
  for (int k = 0; k < detail::count(found.layers); ++k) {
    found.layers[k] = trainer.weights(k);
    if (!found.layers[k].allFinite()) {
      throw NumericalError("the network's training diverged: lower its learning_rate");
    }
  }
  return found;
}

CISTERN_INLINE NetworkFit NeuralNetwork::untrained(const Matrix& inputs,
                                                   const Matrix& targets) const {
  detail::require_non_negative("sinh_unit", sinh_unit);
  NetworkFit found{
      InputScaling::standardising(inputs), {}, targets.colwise().mean(), sinh_unit, sinh_unit > 0};
  if (found.sinh_link) {
    // The link resolves best around its centre, so that goes where most targets are.
    for (Eigen::Index k = 0; k < targets.cols(); ++k) {
      found.offsets[k] = detail::quantile(detail::sorted(detail::to_std(targets.col(k))), 0.5);
    }
  } else {
    const Matrix centred = targets.rowwise() - found.offsets.transpose();
    found.unit = detail::spread_of(centred.reshaped());
  }
  Random random(seed);
  Eigen::Index below = inputs.cols();
  for (const int units : hidden) {
    detail::require_between("the units in a hidden layer", units, 1, 10'000);
    Matrix& layer = found.layers.emplace_back(Matrix::Zero(units, below + 1));
    for (double& weight : layer.reshaped()) {
      weight = random.normal() * std::sqrt(2 / (static_cast<double>(below) + 1));
    }
    below = units;
  }
  found.layers.emplace_back(Matrix::Zero(targets.cols(), below + 1));
  return found;
}

}  // namespace cistern
