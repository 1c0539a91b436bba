#pragma once

// Bytes to UTF-8 text.

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include "cistern/io/text.hpp"

namespace cistern::detail {

/// The encoding that a byte-order mark states, or else `given`, or else an XML declaration. A mark
/// comes first, as one setting serves every file of a command.
inline std::string stated_encoding(std::string_view bytes, const std::string& given) {
  using namespace std::string_view_literals;
  for (const auto& [mark, encoding] : {std::pair{"\xef\xbb\xbf"sv, "UTF-8"},
                                       {"\xff\xfe\0\0"sv, "UTF-32"},
                                       {"\0\0\xfe\xff"sv, "UTF-32"},
                                       {"\xff\xfe"sv, "UTF-16"},
                                       {"\xfe\xff"sv, "UTF-16"}}) {
    if (bytes.starts_with(mark)) {
      return encoding;
    }
  }
  if (!given.empty()) {
    return given;
  }
  const std::string_view declaration =
      bytes.substr(0, bytes.starts_with("<?xml") ? bytes.find('>') : 0);
  const std::size_t quote = declaration.find_first_of("\"'", declaration.find("encoding"));
  if (quote == std::string_view::npos) {
    return "UTF-8";
  }
  const std::string_view rest = declaration.substr(quote + 1);
  return std::string(rest.substr(0, rest.find(declaration[quote])));
}

/// Text in UTF-8 with no byte-order mark, and the encoding that it had.
struct DecodedText {
  std::string text;
  std::string encoding;
};

/// As much of some bytes as could be converted to UTF-8, and iconv's `errno` if that is not all.
struct Converted {
  std::string text;
  int error = 0;
};

inline Converted to_utf8(std::string& bytes, const std::string& encoding, const std::string& name) {
  // A slash would pass iconv an instruction to drop or replace what it cannot read.
  iconv_t opened = has(encoding, "/") ? nullptr : iconv_open("UTF-8", encoding.c_str());
  if (opened == nullptr || reinterpret_cast<std::intptr_t>(opened) == -1) {
    fail<ArgumentError>(
        "the encoding of {} is '{}', but must be one that `iconv --list` shows, such as "
        "windows-1252 or CP949",
        name, shown(encoding));
  }
  const std::unique_ptr<std::remove_pointer_t<iconv_t>, int (*)(iconv_t)> converter(opened,
                                                                                    iconv_close);
  Converted found;
  found.text.reserve(bytes.size());
  char* in = bytes.data();
  std::size_t left = bytes.size();
  for (bool is_flushed = false; !is_flushed && found.error == 0;) {
    std::array<char, 1U << 16U> buffer;
    char* out = buffer.data();
    std::size_t room = buffer.size();
    is_flushed = left == 0;
    if (iconv(opened, is_flushed ? nullptr : &in, &left, &out, &room) ==
            static_cast<std::size_t>(-1) &&
        errno != E2BIG) {
      found.error = errno;
    }
    found.text.append(buffer.data(), out);
  }
  return found;
}

/// Decodes the bytes of the file `name`. `given` is the user's encoding, if there is one.
inline DecodedText decode(std::string bytes, const std::string& name,
                          const std::string& given = {}) {
  const std::string encoding = stated_encoding(bytes, given);
  auto [text, error] = to_utf8(bytes, encoding, name);
  if (error != 0) {
    fail<DataError>(
        "{}, line {}: the text is {}not in the encoding {}. Give the file's own with --encoding, "
        "such as windows-1252",
        name,
        1 + std::max(std::count(text.begin(), text.end(), '\n'),
                     std::count(text.begin(), text.end(), '\r')),
        error == EINVAL ? "cut short, or is " : "", encoding);
  }
  // A code page takes any bytes, and would garble a unit such as øre/kWh without a word.
  if (encoding == given && text != bytes && !std::all_of(bytes.begin(), bytes.end(), is_ascii) &&
      to_utf8(bytes, "UTF-8", name).error == 0) {
    fail<DataError>(
        "{} is valid UTF-8, which the encoding {} would garble. Give --encoding UTF-8, and save "
        "any other files as UTF-8",
        name, shown(given));
  }
  if (text.starts_with("\ufeff")) {
    text.erase(0, 3);
  }
  return {std::move(text), encoding};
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
