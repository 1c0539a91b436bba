#pragma once

#include "cistern/market/market.hpp"

namespace cistern {
namespace detail {

CISTERN_INLINE void validate(const Market& market) {
  require_tradable(market.origin);
  validate(market.price);
  for (const auto* ahead : {&market.day_ahead, &market.price_forecast,
                            &market.generation_forecast_mw, &market.load_forecast_mw}) {
    if (*ahead) {
      validate(**ahead);
      require((*ahead)->step == market.price.step,
              ahead == &market.day_ahead ? "the day-ahead step" : "a forecast's step",
              (*ahead)->step, "that of the prices");
    }
  }
  require(market.export_price.empty() || (count(market.export_price) == market.price.size() &&
                                          to_eigen(market.export_price).allFinite()),
          "the size of export_price", market.export_price.size(),
          "that of the prices, and all finite");
  for (const auto& [name, values] :
       {std::pair{"generation", &market.generation_mw}, {"load", &market.load_mw}}) {
    require(values->empty() || count(*values) == market.price.size(),
            fmt::format("the size of the {}", name), values->size(), "that of the prices");
    for (int i = 0; i < count(*values); ++i) {
      if (!((*values)[i] >= 0 && std::isfinite((*values)[i]))) {
        fail<DataError>("the {} is {} at {}, but must be finite and not negative", name,
                        (*values)[i], format_time(market.price.starts[i], market.price.utc));
      }
    }
  }
}

CISTERN_INLINE Published::Published(const std::optional<Series>& series, Seconds time)
    : time_(time) {
  for (int i = 0; series && i < series->size(); ++i) {
    values_.emplace_back(series->clock(i), series->values[i]);
  }
  std::stable_sort(values_.begin(), values_.end(),
                   [](auto& a, auto& b) { return a.first < b.first; });
}

}  // namespace detail

CISTERN_INLINE Market Market::slice(int first, int last) const {
  const auto part = [&](const std::vector<double>& all) {
    return all.empty() ? all : std::vector(all.begin() + first, all.begin() + last);
  };
  return {price.slice(first, last),
          day_ahead,
          part(generation_mw),
          part(load_mw),
          part(export_price),
          price_forecast,
          generation_forecast_mw,
          load_forecast_mw,
          origin};
}

}  // namespace cistern
