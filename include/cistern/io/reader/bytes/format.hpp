#pragma once

// Tells what kind of file some bytes begin, if they are no archive.

#include <algorithm>
#include <array>
#include <string>
#include <string_view>

#include "cistern/io/text.hpp"

namespace cistern::detail {

enum class Format { text, json, xml, other };

/// A kind of file that cannot be read, and is known by its first bytes.
struct Signature {
  std::string_view magic;
  std::string_view kind;
  std::string_view advice;
};

inline const Signature* signature_of(std::string_view bytes) {
  static constexpr std::array<Signature, 5> known{
      {{"PK\3\4", "a zip archive or a workbook that is damaged or cut short", "download it again"},
       {"7z\xbc\xaf", "a 7z archive", "unpack it, and give the CSV file inside"},
       {"\xd0\xcf\x11\xe0", "a workbook of the old kind, or one with a password",
        "save the sheet with the prices as CSV"},
       {"PAR1", "a Parquet file", "export it as CSV"},
       {"%PDF", "a PDF document", "download the data as CSV"}}};
  const auto* found = std::find_if(known.begin(), known.end(),
                                   [&](const Signature& s) { return bytes.starts_with(s.magic); });
  return found == known.end() ? nullptr : found;
}

inline Format format_of(std::string_view bytes) {
  if (signature_of(bytes) != nullptr) {
    return Format::other;
  }
  // Spaces, byte-order marks and the zeros of wide encodings are passed over.
  std::string start;
  for (const char c : bytes.substr(0, 400)) {
    if (is_ascii(c) && c > ' ') {
      start += c;
    }
  }
  if (start.starts_with('{') || start.starts_with("[{") || start.starts_with("[[") ||
      start == "[]") {
    return Format::json;
  }
  // <DATE>,<TIME> is a header that some programs write.
  const bool markup =
      start.starts_with('<') && (has_any(start, {"<?xml", "</", "xmlns", "<!"}) ||
                                 has_any(key_of(start.substr(0, 16)), {"html", "table"}));
  return markup ? Format::xml : Format::text;
}

/// Says what to do about anything but delimited text.
inline void require_text_format(std::string_view bytes, const std::string& name) {
  if (const Signature* signature = signature_of(bytes)) {
    fail<DataError>("{} is {}, not a text table: {}", name, signature->kind, signature->advice);
  }
  if (const Format format = format_of(bytes); format == Format::json || format == Format::xml) {
    fail<DataError>("{} is {}, not a text table: download or save the data as CSV", name,
                    format == Format::xml ? "XML or HTML" : "JSON");
  }
}

}  // namespace cistern::detail
