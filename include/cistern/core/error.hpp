#pragma once

#include <fmt/format.h>

#include <cmath>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

#include "cistern/core/config.hpp"

/// Policies for stores under uncertainty, and their distance from the optimum.
namespace cistern {

/// The base of every exception that the library throws.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A setting or argument breaks a rule. The text names the field, its value and the rule.
class ArgumentError : public Error {
 public:
  using Error::Error;
};

/// A model, or a policy or function given with it, contradicts itself.
class ModelError : public Error {
 public:
  using Error::Error;
};

/// A file or series cannot be used as it is. The text names the line where there is one.
class DataError : public Error {
 public:
  using Error::Error;
};

/// A computation cannot give a reliable result, as when it overflows or does not converge.
class NumericalError : public Error {
 public:
  using Error::Error;
};

namespace detail {

// Checking each message against its arguments is slow to compile, so only our lint does it.
#ifdef CISTERN_CHECK_FORMATS
template <class... Args>
using Message = fmt::format_string<const Args&...>;
#else
template <class... Args>
using Message = fmt::string_view;
#endif

template <class Kind>
[[noreturn, gnu::noinline, gnu::cold]] void throw_text(fmt::string_view text,
                                                       fmt::format_args args) {
  throw Kind(fmt::vformat(text, args));
}

/// fmt 12 deprecates the conversion to a view, and fmt 9 has no `get`. The choice needs a template
/// of its own, as Clang checks both branches where the type is already known.
template <class Text>
fmt::string_view view_of_text(const Text& text) {
  if constexpr (requires { text.get(); }) {
    return text.get();
  } else {
    return text;
  }
}

template <class Kind, class... Args>
[[noreturn, gnu::noinline, gnu::cold]] void fail(Message<Args...> text, const Args&... args) {
  throw_text<Kind>(view_of_text(text), fmt::make_format_args(args...));
}

/// Items for a message. fmt::join would compile fmt's number formatting anew in every program, and
/// its header differs between versions of fmt.
template <class Items>
std::string joined(const Items& items, std::string_view separator = ", ") {
  std::string text;
  std::string_view before;
  for (const auto& item : items) {
    text += fmt::format("{}{}", std::exchange(before, separator), item);
  }
  return text;
}

template <class T>
void require(bool holds, std::string_view field, const T& value, std::string_view rule) {
  if (!holds) {
    fail<ArgumentError>("{} is {}, but must be {}", field, value, rule);
  }
}

inline void require_finite(std::string_view field, double value) {
  require(std::isfinite(value), field, value, "a finite number");
}

inline void require_positive(std::string_view field, double value) {
  require(std::isfinite(value) && value > 0, field, value, "a finite number above 0");
}

inline void require_non_negative(std::string_view field, double value) {
  require(std::isfinite(value) && value >= 0, field, value, "a finite number, 0 or more");
}

/// For limits, where infinity means that there is none.
inline void require_limit(std::string_view field, double value) {
  require(value >= 0, field, value, "0 or more");
}

inline void require_share(std::string_view field, double value) {
  require(value >= 0 && value <= 1, field, value, "from 0 to 1");
}

inline void require_positive_share(std::string_view field, double value) {
  require(value > 0 && value <= 1, field, value, "above 0 and at most 1");
}

inline void require_at_least(std::string_view field, long long value, long long least) {
  if (value < least) {
    fail<ArgumentError>("{} is {}, but must be at least {}", field, value, least);
  }
}

inline void require_between(std::string_view field, long long value, long long least,
                            long long most) {
  if (value < least || value > most) {
    fail<ArgumentError>("{} is {}, but must be from {} to {}", field, value, least, most);
  }
}

}  // namespace detail
}  // namespace cistern
