#pragma once

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <memory>
#include <string>

#include "cistern/core/error.hpp"

namespace cistern::detail {

/// UTF-8 from text in the code page that iconv knows as `encoding`. `name` is for messages.
inline std::string from_code_page(std::string bytes, const std::string& encoding,
                                  const std::string& name) {
  // A slash would pass iconv an instruction to drop or replace what it cannot read.
  iconv_t opened =
      encoding.find('/') == std::string::npos ? iconv_open("UTF-8", encoding.c_str()) : nullptr;
  require(opened != nullptr && reinterpret_cast<std::intptr_t>(opened) != -1, "the encoding",
          encoding, "one that `iconv --list` shows, such as CP949, SHIFT_JIS or CP1250");
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
  std::string text;
  char* in = bytes.data();
  for (std::size_t left = bytes.size(); left > 0;) {
    std::array<char, 1U << 14U> buffer{};
    char* out = buffer.data();
    std::size_t room = buffer.size();
    if (iconv(opened, &in, &left, &out, &room) == static_cast<std::size_t>(-1) && errno != E2BIG) {
      fail<DataError>("{}, line {}: the text is not in the encoding {}", name,
                      1 + std::count(bytes.data(), in, '\n'), encoding);
    }
    text.append(buffer.data(), out);
  }
  return text;
}

}  // namespace cistern::detail
