#pragma once

#include <string>
#include <vector>

#include "cistern/core/mdp.hpp"
#include "convert.hpp"

namespace cistern::python {

/// An Mdp with weighted features added to each reward. The last parameter is the discount.
class LinearRewards : public Mdp {
 public:
  /// `features` has a row for each feasible pair, in the order of states and then actions.
  LinearRewards(const Mdp& mdp, nb::handle features, std::vector<std::string> names)
      : Mdp(mdp), features_(span_of<double>(features)), names_(std::move(names)) {}

  [[nodiscard]] std::vector<Parameter> parameters() const {
    std::vector<Parameter> all;
    all.reserve(names_.size() + 1);
    for (const std::string& name : names_) {
      all.push_back({name, 0});
    }
    all.push_back({"discount", Mdp::discount(), 0, 1});
    return all;
  }

  template <class T>
  [[nodiscard]] T discount(const std::vector<T>& theta) const {
    return theta.back();
  }

  template <class T>
  [[nodiscard]] T reward(int state, int action, const std::vector<T>& theta) const {
    T sum(Mdp::reward(state, action));
    const std::size_t first = post(state, action) * names_.size();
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
