#pragma once

// The fields of each value function that a greedy policy is saved with, and whether it fits a
// model.

#include <string>
#include <vector>

#include "cistern/io/saved_basis.hpp"
#include "cistern/io/saved_fits.hpp"
#include "cistern/learn/concave.hpp"
#include "cistern/learn/fitted.hpp"
#include "cistern/learn/lookup.hpp"
#include "cistern/learn/lsmc.hpp"
#include "cistern/regression/dirichlet_cloud.hpp"
#include "cistern/regression/loess.hpp"
#include "cistern/storage/grid_value.hpp"

namespace cistern::detail {

template <>
struct Describe<Grid> {
  static void fields(auto& field, Grid& x) {
    field("low", x.low);
    field("high", x.high);
    field("points", x.points);
  }
};

template <>
struct Describe<Centred> {
  static void fields(auto& field, Centred& x) {
    field("name", x.name);
    field("index", x.index);
    field("middle", x.middle);
    field("scale", x.scale);
  }
};

// A fit or value also has a `kind`, and `fits`, which says whether what was loaded can be used.

template <>
struct Describe<Polynomial> {
  static constexpr std::string_view kind = "polynomial";
  static void fields(auto& field, Polynomial& x) {
    field("degree", x.degree);
    field("weights", x.weights);
  }
  static bool fits(const Polynomial& x, int inputs) {
    return x.weights.size() == monomial_count(inputs, x.degree);
  }
};

template <>
struct Describe<KernelSum> {
  static constexpr std::string_view kind = "kernel-sum";
  static void fields(auto& field, KernelSum& x) {
    field("centres", x.centres);
    field("weights", x.weights);
    field("lengths", x.lengths);
    field("offset", x.offset);
  }
  static bool fits(const KernelSum& x, int inputs) {
    return x.centres.cols() == inputs && x.lengths.size() == inputs &&
           x.weights.size() == x.centres.rows();
  }
};

template <>
struct Describe<CloudFit> {
  static constexpr std::string_view kind = "cloud";
  static void fields(auto& field, CloudFit& x) {
    field("centroids", x.centroids);
    field("lines", x.lines);
    field("bandwidth", x.bandwidth);
  }
  static bool fits(const CloudFit& x, int inputs) {
    return x.centroids.rows() > 0 && x.centroids.cols() == inputs &&
           x.lines.rows() == x.centroids.rows() && x.lines.cols() == inputs + 1;
  }
};

template <>
struct Describe<LoessFit> {
  static constexpr std::string_view kind = "loess";
  static void fields(auto& field, LoessFit& x) {
    std::tuple parts{x.inputs(), x.targets(), x.span(), x.interpolates()};
    field("inputs", std::get<0>(parts));
    field("targets", std::get<1>(parts));
    field("span", std::get<2>(parts));
    constexpr bool loading = std::same_as<Plain<decltype(field)>, Loader>;
    if (loading || x.interpolates()) {
      field.added("interpolate", std::get<3>(parts));
    }
    if constexpr (loading) {
      x = std::make_from_tuple<LoessFit>(std::move(parts));
    }
  }
  static bool fits(const LoessFit& x, int inputs) { return x.inputs().cols() == inputs; }
};

template <>
struct Describe<ConcavePart> {
  static void fields(auto& field, ConcavePart& x) {
    field("moved", x.moved);
    field("sums", x.sums);
    field("knots", x.knots);
    field("direction", x.direction);
    field("nodes", x.nodes);
    field("slopes", x.slopes);
    field("bends", x.bends);
  }
};

template <class Fit>
struct Describe<FittedValue<Fit>> {
  static inline const std::string kind = fmt::format("fitted-{}", Describe<Fit>::kind);
  static void fields(auto& field, FittedValue<Fit>& x) {
    field("inputs", x.inputs);
    field("fits", x.fits);
    field("table", x.table);
    if (std::same_as<Plain<decltype(field)>, Loader> || x.directions.size() > 0) {
      field.added("directions", x.directions);
      field.added("knots", x.knots);
    }
    if (std::same_as<Plain<decltype(field)>, Loader> || !x.concave_parts.empty()) {
      field.added("concave_parts", x.concave_parts);
    }
  }
  template <class V>
  static bool fits(const FittedValue<Fit>& x, const V& model) {
    const std::vector<Coordinate> known = model.coordinates();
    const auto is_known = [&](const Centred& c) {
      return c.index >= 0 && c.index < count(known) && known[c.index].name == c.name;
    };
    const auto is_sound = [&](const auto& fit) {
      return !fit || Describe<Fit>::fits(*fit, x.width());
    };
    if constexpr (Indexed<typename V::Model>) {
      if (x.table.size() != 0 && x.table.size() != model.posts()) {
        return false;
      }
    }
    const auto takes_inputs = [&](const ConcavePart& part) { return part.takes(x.width()); };
    if (!x.concave_parts.empty() &&
        (count(x.concave_parts) != model.phases() ||
         !std::all_of(x.concave_parts.begin(), x.concave_parts.end(), takes_inputs))) {
      return false;
    }
    return count(x.fits) == model.phases() && x.inputs.size() <= known.size() &&
           x.plain_inputs() >= 0 && x.knots >= 0 && x.width() <= count(x.inputs) &&
           std::all_of(x.inputs.begin(), x.inputs.end(), is_known) &&
           std::all_of(x.fits.begin(), x.fits.end(), is_sound);
  }
};

template <>
struct Describe<LookupValue> {
  static constexpr std::string_view kind = "lookup";
  static void fields(auto& field, LookupValue& x) { field("values", x.values); }
  static bool fits(const LookupValue& x, const auto& model) {
    return x.values.size() == model.posts();
  }
};

inline bool same_grid(const Grid& a, const Grid& b) {
  return a.low == b.low && a.high == b.high && a.points == b.points;
}

template <>
struct Describe<ConcaveValue> {
  static constexpr std::string_view kind = "concave";
  static void fields(auto& field, ConcaveValue& x) {
    field("levels", x.levels);
    field("values", x.values);
  }
  static bool fits(const ConcaveValue& x, const auto& model) {
    return same_grid(x.levels, model.model().levels()) && x.values.rows() == x.levels.points &&
           x.values.cols() == model.model().cells();
  }
};

template <>
struct Describe<SeparableValue> {
  static constexpr std::string_view kind = "separable";
  static void fields(auto& field, SeparableValue& x) { field("stores", x.stores); }
  static bool fits(const SeparableValue& x, const auto& model) {
    const std::vector<Grid> grids = grids_of(model.model());
    const auto is_on = [&](const ConcaveValue& store, const Grid& grid) {
      return same_grid(store.levels, grid) && store.values.rows() == grid.points &&
             store.values.cols() == model.model().cells();
    };
    return std::equal(x.stores.begin(), x.stores.end(), grids.begin(), grids.end(), is_on);
  }
};

template <class Fit>
struct Describe<LsmcValue<Fit>> {
  static inline const std::string kind = fmt::format("lsmc-{}", Describe<Fit>::kind);
  static void fields(auto& field, LsmcValue<Fit>& x) {
    field("levels", x.levels);
    field("inputs", x.inputs);
    field("fits", x.fits);
    if (std::same_as<Plain<decltype(field)>, Loader> || x.modes > 1) {
      field.added("modes", x.modes);
    }
  }
  static bool fits(const LsmcValue<Fit>& x, const auto& model) {
    const int known = count(model.coordinates());
    const auto is_sound = [&](const auto& fit) {
      return !fit || Describe<Fit>::fits(*fit, count(x.inputs), x.modes * x.levels.points);
    };
    return same_grid(x.levels, model.model().levels()) && x.modes == modes_of(model) &&
           count(x.fits) == model.phases() && count(x.inputs) <= known &&
           std::all_of(x.inputs.begin(), x.inputs.end(),
                       [&](int k) { return k >= 0 && k < known; }) &&
           std::all_of(x.fits.begin(), x.fits.end(), is_sound);
  }
};

template <>
struct Describe<GridValue> {
  static constexpr std::string_view kind = "grid";
  static void fields(auto& field, GridValue& x) {
    field("levels", x.levels);
    field("price", x.noises[0]);
    field("wind", x.noises[1]);
    field("load", x.noises[2]);
    field("states", x.states);
    field("posts", x.posts);
  }
  static bool fits(const GridValue& x, const auto& model) {
    double size = model.phases();
    for (const Grid& grid : {x.levels, x.noises[0], x.noises[1], x.noises[2]}) {
      validate(grid, "grid points");
      size *= grid.points;
    }
    return static_cast<double>(x.states.size()) == size && x.posts.size() == x.states.size();
  }
};

}  // namespace cistern::detail
