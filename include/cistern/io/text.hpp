#pragma once

// Bytes on disk to UTF-8 text, and back.

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include "cistern/core/error.hpp"

#if __has_include(<unistd.h>)
#include <unistd.h>
#endif

namespace cistern::detail {

using File = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

inline std::string read_file(const std::filesystem::path& path, std::size_t most_bytes) {
  std::error_code error;
  const auto size = std::filesystem::file_size(path, error);
  const auto too_large = [&] {
    fail<DataError>("{} is larger than the limit of {} MB", path.string(), most_bytes >> 20U);
  };
  if (!error && size > most_bytes) {
    too_large();
  }
  const File file(std::fopen(path.string().c_str(), "rb"), std::fclose);
  std::string bytes;
  bytes.reserve(error ? 0 : size);
  std::array<char, 1U << 16U> buffer{};
  while (const std::size_t got =
             file ? std::fread(buffer.data(), 1, buffer.size(), file.get()) : 0) {
    if (bytes.append(buffer.data(), got).size() > most_bytes) {
      too_large();
    }
  }
  if (!file || std::ferror(file.get()) != 0) {
    fail<DataError>("cannot read {}: {}", path.string(), std::strerror(errno));
  }
  return bytes;
}

/// Writes beside `path` and then renames, so that a failure leaves any earlier file whole.
inline void write_file(const std::filesystem::path& path, std::string_view text) {
  std::error_code error;
  // A pipe or a device cannot be renamed over, and a link should go on pointing where it does.
  const bool direct = std::filesystem::is_other(path, error);
  std::filesystem::path target = std::filesystem::canonical(path, error);
  target = error || direct ? path : target;
  std::filesystem::path draft = target;
  File file(direct ? std::fopen(path.string().c_str(), "wb") : nullptr, std::fclose);
  for (int attempt = 0; !direct && !file && attempt < 100 && (attempt == 0 || errno == EEXIST);
       ++attempt) {
    draft = target.string() + fmt::format(".partial{}", attempt);
    file.reset(std::fopen(draft.string().c_str(), "wbx"));
  }
  bool written = file && std::fwrite(text.data(), 1, text.size(), file.get()) == text.size() &&
                 std::fflush(file.get()) == 0;
#ifdef _POSIX_VERSION
  written = written && (direct || fsync(fileno(file.get())) == 0);
#endif
  error = written ? std::error_code{} : std::error_code(errno, std::generic_category());
  const bool drafted = file && !direct;
  file.reset();
  if (written && drafted) {
    std::filesystem::rename(draft, target, error);
  }
  if (!written || error) {
    if (std::error_code ignored; drafted) {
      std::filesystem::remove(draft, ignored);
    }
    fail<DataError>("cannot write {}: {}", path.string(), error.message());
  }
}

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

inline void refuse_containers(std::string_view bytes, const std::string& name) {
  using namespace std::string_view_literals;
  constexpr auto workbook = "save the sheet with the prices as CSV";
  constexpr auto archive = "unpack it, and give the CSV file inside";
  const bool sheets =
      bytes.starts_with("PK\3\4") && (bytes.find("xl/") != std::string_view::npos ||
                                      bytes.find("opendocument") != std::string_view::npos);
  const std::array<std::array<std::string_view, 3>, 9> kinds{
      {{"PK\3\4", sheets ? "a workbook" : "a zip archive", sheets ? workbook : archive},
       {"\xd0\xcf\x11\xe0", "a workbook", workbook},
       {"\x1f\x8b", "a gzip archive", archive},
       {"7z\xbc\xaf", "a 7z archive", archive},
       {"\xfd"
        "7zXZ",
        "an xz archive", archive},
       {"BZh91AY", "a bzip2 archive", archive},
       {"\x28\xb5\x2f\xfd", "a zstd archive", archive},
       {"PAR1", "a Parquet file", "export it as CSV"},
       {"%PDF", "a PDF document", "download the data as CSV"}}};
  for (const auto& [magic, kind, advice] : kinds) {
    if (bytes.starts_with(magic)) {
      fail<DataError>("{} is {}, not a text table: {}", name, kind, advice);
    }
  }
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

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
inline char to_lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; }
inline bool has(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

inline bool has_any(std::string_view text, std::initializer_list<std::string_view> parts) {
  return std::any_of(parts.begin(), parts.end(),
                     [&](std::string_view part) { return has(text, part); });
}

inline bool is_any(std::string_view text, std::initializer_list<std::string_view> options) {
  return std::find(options.begin(), options.end(), text) != options.end();
}

/// "1 row", "2 rows".
inline std::string counted(long number, std::string_view noun) {
  return fmt::format("{} {}{}", number, noun, number == 1 ? "" : "s");
}

inline std::string_view trimmed(std::string_view text) {
  const auto blank = [](char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\n'; };
  while (!text.empty() && blank(text.front())) {
    text.remove_prefix(1);
  }
  while (!text.empty() && blank(text.back())) {
    text.remove_suffix(1);
  }
  return text;
}

/// Only the letters and digits, in lower case, so that "Hour Ending" and "hour_ending" are one
/// name.
inline std::string key_of(std::string_view text) {
  std::string key;
  for (const char c : text) {
    if (is_letter(c) || is_digit(c)) {
      key.push_back(to_lower(c));
    }
  }
  return key;
}

/// Text from a file, short enough for a message and unable to steer a terminal.
inline std::string shown(std::string_view text) {
  std::size_t length = std::min<std::size_t>(text.size(), 80);
  while (length < text.size() && (static_cast<unsigned char>(text[length]) & 0xc0U) == 0x80) {
    ++length;
  }
  std::string safe(text.substr(0, length));
  std::replace_if(
      safe.begin(), safe.end(), [](unsigned char c) { return c < ' ' || c == 0x7f; }, ' ');
  return length < text.size() ? safe + "..." : safe;
}

}  // namespace cistern::detail
