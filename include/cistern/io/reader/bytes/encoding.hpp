#pragma once

// Bytes to UTF-8 text.

#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <utility>

namespace cistern::detail {

inline void append_utf8(std::string& text, char32_t code) {
  const unsigned more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  constexpr std::array<unsigned, 4> leads{0, 0xc0, 0xe0, 0xf0};
  text.push_back(static_cast<char>(leads[more] | (code >> (6 * more))));
  for (unsigned k = more; k-- > 0;) {
    text.push_back(static_cast<char>(0x80U | ((code >> (6 * k)) & 0x3fU)));
  }
}

inline bool is_utf8(std::string_view bytes) {
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    const auto lead = static_cast<unsigned char>(bytes[i]);
    if (lead < 0x80) {
      continue;
    }
    const std::size_t more = lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : 3;
    if (lead < 0xc2 || lead > 0xf4 || i + more >= bytes.size()) {
      return false;
    }
    for (const std::size_t last = i + more; i < last;) {
      if ((static_cast<unsigned char>(bytes[++i]) & 0xc0U) != 0x80) {
        return false;
      }
    }
  }
  return true;
}

/// UTF-16 or UTF-32, by the `width` of a unit in bytes.
inline std::string from_wide(std::string_view bytes, std::size_t width, bool big_endian) {
  std::string text;
  char32_t high = 0;
  for (std::size_t i = 0; i + width <= bytes.size(); i += width) {
    char32_t unit = 0;
    for (std::size_t k = 0; k < width; ++k) {
      unit = (unit << 8U) | static_cast<unsigned char>(bytes[i + (big_endian ? k : width - 1 - k)]);
    }
    if (unit >= 0xd800 && unit < 0xdc00) {
      high = unit;
    } else if (unit >= 0xdc00 && unit < 0xe000) {
      append_utf8(text, high != 0 ? 0x10000 + ((high - 0xd800) << 10U) + (unit - 0xdc00) : 0xfffd);
      high = 0;
    } else {
      append_utf8(text, unit <= 0x10ffff ? unit : 0xfffd);
    }
  }
  return text;
}

inline std::string from_windows_1252(std::string_view bytes) {
  constexpr std::u16string_view from_0x80 = u"€�‚ƒ„…†‡ˆ‰Š‹Œ�Ž��‘’“”•–—˜™š›œ�žŸ";
  std::string text;
  for (const char byte : bytes) {
    const auto code = static_cast<unsigned char>(byte);
    append_utf8(text, code >= 0x80 && code < 0xa0 ? from_0x80[code - 0x80] : code);
  }
  return text;
}

/// The text in UTF-8 with no byte-order mark, and the name of the encoding that it had.
inline std::pair<std::string, std::string> decode(std::string bytes) {
  using namespace std::string_view_literals;
  const std::string_view view = bytes;
  const auto zeros_from = [&](std::size_t first) {
    std::size_t zeros = 0;
    for (std::size_t i = first; i < std::min<std::size_t>(view.size(), 64); i += 2) {
      zeros += view[i] == 0 ? 1 : 0;
    }
    return zeros > std::min<std::size_t>(view.size(), 64) / 4;
  };
  std::string encoding = "UTF-8";
  if (view.starts_with("\xff\xfe\0\0"sv) || view.starts_with("\0\0\xfe\xff"sv)) {
    bytes = from_wide(view, 4, view[0] == 0);
    encoding = "UTF-32";
  } else if (const bool big = view.starts_with("\xfe\xff") || zeros_from(0);
             big || view.starts_with("\xff\xfe") || zeros_from(1)) {
    bytes = from_wide(view, 2, big);
    encoding = "UTF-16";
  } else if (!is_utf8(view)) {
    bytes = from_windows_1252(view.substr(view.starts_with("\xef\xbb\xbf") ? 3 : 0));
    encoding = "Windows-1252";
  }
  if (bytes.starts_with("\xef\xbb\xbf")) {
    bytes.erase(0, 3);
  }
  return {std::move(bytes), encoding};
}

/// Turns typographic spaces, dashes and apostrophes into plain ones, and drops invisible marks.
inline void make_plain(std::string& text) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 11> swaps{{{"\u00a0", " "},
                                                                                 {"\u202f", " "},
                                                                                 {"\u2009", " "},
                                                                                 {"\u2212", "-"},
                                                                                 {"\u2013", "-"},
                                                                                 {"\u2014", "-"},
                                                                                 {"\u2019", "'"},
                                                                                 {"\ufeff", ""},
                                                                                 {"\u200b", ""},
                                                                                 {"\u200e", ""},
                                                                                 {"\x1a", ""}}};
  std::size_t kept = 0;
  for (std::size_t i = 0; i < text.size();) {
    const auto* swap = swaps.end();
    if (static_cast<unsigned char>(text[i]) >= 0xc2 || text[i] == '\x1a') {
      const std::string_view rest = std::string_view(text).substr(i);
      swap = std::find_if(swaps.begin(), swaps.end(),
                          [&](auto& s) { return rest.starts_with(s.first); });
    }
    if (swap == swaps.end()) {
      text[kept++] = text[i++];
    } else {
      kept += swap->second.copy(&text[kept], 1);
      i += swap->first.size();
    }
  }
  text.resize(kept);
}

}  // namespace cistern::detail
