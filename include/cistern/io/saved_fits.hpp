#pragma once

// Describes how regressions with many targets are saved.

#include <algorithm>
#include <string>

#include "cistern/io/archive.hpp"
#include "cistern/regression/network.hpp"
#include "cistern/regression/piecewise.hpp"

namespace cistern::detail {

template <>
struct Describe<InputScaling> {
  static void fields(auto& field, InputScaling& x) {
    field("low", x.low);
    field("high", x.high);
    field("centre", x.centre);
    field("scale", x.scale);
  }
  static bool fits(const InputScaling& x, int inputs) {
    return x.low.size() == inputs && x.high.size() == inputs && x.centre.size() == inputs &&
           x.scale.size() == inputs && (x.low.array() <= x.high.array()).all();
  }
};

template <>
struct Describe<PiecewisePolynomial::Fork> {
  static void fields(auto& field, PiecewisePolynomial::Fork& x) {
    field("input", x.input);
    field("threshold", x.threshold);
    field("below", x.below);
    field("above", x.above);
  }
};

template <>
struct Describe<PiecewisePolynomial> {
  static constexpr std::string_view kind = "piecewise-polynomial";
  static void fields(auto& field, PiecewisePolynomial& x) {
    field("degree", x.degree);
    field("scaling", x.scaling);
    field("forks", x.forks);
    field("weights", x.weights);
    if (std::same_as<Plain<decltype(field)>, Loader> || x.directions.size() > 0) {
      field.added("directions", x.directions);
    }
  }
  static bool fits(const PiecewisePolynomial& x, int inputs, int targets = 1) {
    bool sound = x.degree >= 0 && x.degree <= 8 && !x.weights.empty() &&
                 Describe<InputScaling>::fits(x.scaling, inputs) &&
                 (x.directions.cols() == 0 ||
                  (x.directions.rows() == inputs && x.directions.cols() <= inputs && x.degree < 3));
    for (int node = 0; node < count(x.forks); ++node) {
      for (const int child : {x.forks[node].below, x.forks[node].above}) {
        sound =
            sound && x.forks[node].input >= 0 && x.forks[node].input < inputs &&
            (child < 0 ? -1 - child < count(x.weights) : child > node && child < count(x.forks));
      }
    }
    return sound && std::all_of(x.weights.begin(), x.weights.end(), [&](const Matrix& weights) {
             return weights.rows() == x.terms() && weights.cols() == targets;
           });
  }
};

template <>
struct Describe<NetworkFit> {
  static constexpr std::string_view kind = "network";
  static void fields(auto& field, NetworkFit& x) {
    field("scaling", x.scaling);
    field("layers", x.layers);
    field("offsets", x.offsets);
    field("unit", x.unit);
    field("sinh_link", x.sinh_link);
  }
  static bool fits(const NetworkFit& x, int inputs, int targets = 1) {
    bool sound = !x.layers.empty() && x.unit > 0 && Describe<InputScaling>::fits(x.scaling, inputs);
    Eigen::Index below = inputs;
    for (const Matrix& layer : x.layers) {
      sound = sound && layer.cols() == std::exchange(below, layer.rows()) + 1;
    }
    return sound && below == targets && x.offsets.size() == targets;
  }
};

template <class Fit>
struct Describe<SeparateFits<Fit>> {
  // This is a view and not a string, as the order in which static strings are initialised is not
  // defined.
  static constexpr std::string_view kind = Describe<Fit>::kind;
  static void fields(auto& field, SeparateFits<Fit>& x) {
    field("scaling", x.scaling);
    field("fits", x.fits);
  }
  static bool fits(const SeparateFits<Fit>& x, int inputs, int targets) {
    return count(x.fits) == targets && Describe<InputScaling>::fits(x.scaling, inputs) &&
           std::all_of(x.fits.begin(), x.fits.end(),
                       [&](const Fit& fit) { return Describe<Fit>::fits(fit, inputs); });
  }
};

}  // namespace cistern::detail
