#pragma once

// Tells what kind of file some bytes begin.

#include <array>
#include <string>
#include <string_view>

#include "cistern/io/text.hpp"

namespace cistern::detail {

enum class Format { text, archive, json, xml, other };

/// A kind of file that is known by its first bytes.
struct Signature {
  std::string_view magic;
  Format format;
  std::string_view kind;
  std::string_view advice = "unpack it, and give the CSV file inside";
};

inline constexpr std::string_view workbook_advice = "save the sheet with the prices as CSV";

inline const Signature* signature_of(std::string_view bytes) {
  static constexpr std::array<Signature, 9> known{
      {{"PK\3\4", Format::archive, "a zip archive"},
       {"\x1f\x8b", Format::archive, "a gzip archive"},
       {"\3757zXZ", Format::other, "an xz archive"},
       {"BZh91AY", Format::other, "a bzip2 archive"},
       {"\x28\xb5\x2f\xfd", Format::other, "a zstd archive"},
       {"7z\xbc\xaf", Format::other, "a 7z archive"},
       {"\xd0\xcf\x11\xe0", Format::other, "a workbook of the old kind, or one with a password",
        workbook_advice},
       {"PAR1", Format::other, "a Parquet file", "export it as CSV"},
       {"%PDF", Format::other, "a PDF document", "download the data as CSV"}}};
  const auto* found = std::find_if(known.begin(), known.end(),
                                   [&](const Signature& s) { return bytes.starts_with(s.magic); });
  return found == known.end() ? nullptr : found;
}

inline Format format_of(std::string_view bytes) {
  if (const Signature* signature = signature_of(bytes)) {
    return signature->format;
  }
  if (bytes.size() > 262 && bytes.substr(257, 5) == "ustar" && bytes[99] == 0) {
    return Format::archive;
  }
  // Spaces, byte-order marks and the zeros of wide encodings are passed over.
  std::string start;
  for (const char c : bytes.substr(0, 400)) {
    start.append(is_ascii(c) && c > ' ' ? 1 : 0, c);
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
    const bool sheets = bytes.starts_with("PK") && has_any(bytes, {"xl/", "opendocument"});
    fail<DataError>("{} is {}, not a text table: {}", name, sheets ? "a workbook" : signature->kind,
                    sheets ? workbook_advice : signature->advice);
  }
  if (const Format format = format_of(bytes); format == Format::json || format == Format::xml) {
    fail<DataError>("{} is {}, not a text table: download or save the data as CSV", name,
                    format == Format::xml ? "XML or HTML" : "JSON");
  }
}

}  // namespace cistern::detail
