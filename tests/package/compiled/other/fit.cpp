#include <cistern/regression/svr.hpp>

double predict(const cistern::Matrix& inputs, const cistern::Vector& targets) {
  return cistern::Svr{}.fit(inputs, targets)(cistern::Point::Zero(inputs.cols()));
}
