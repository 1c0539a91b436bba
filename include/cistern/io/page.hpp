#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "cistern/io/chart.hpp"
#include "cistern/io/files.hpp"
#include "cistern/io/text.hpp"

namespace cistern {

/// Rows of cells. A table of facts has a name and a value in each.
using TextRows = std::vector<std::vector<std::string>>;

/// One self-contained HTML page. All text is escaped, and the page forbids itself scripts and
/// fetches.
class Page {
 public:
  /// How every page begins.
  static constexpr std::string_view opening =
      R"(<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
)";

  /// Starts a page with this title.
  explicit Page(std::string_view title);

  /// Begins a section with this heading.
  void heading(std::string_view text) {
    html_ += fmt::format("<h2>{}</h2>\n", detail::escaped(text));
  }
  /// Adds a paragraph.
  void paragraph(std::string_view text) {
    html_ += fmt::format("<p>{}</p>\n", detail::escaped(text));
  }
  /// Adds a paragraph for each caveat.
  void notes(const std::vector<std::string>& caveats) {
    for (const std::string& caveat : caveats) {
      paragraph("Note: " + caveat + ".");
    }
  }
  /// Adds a chart.
  /// @throws ArgumentError as `to_svg` does.
  void chart(const Chart& drawn) { html_ += to_svg(drawn); }
  /// Adds markup as it is. Never pass it text from a file.
  void markup(std::string_view trusted) { html_ += trusted; }

  /// Adds a table.
  void table(const TextRows& rows);

  /// Returns the whole page as HTML.
  [[nodiscard]] std::string html() const { return html_ + "</body></html>\n"; }
  /// Narrows the mode that `save` gives the file, as the page holds what a private one did.
  void restrict_to(unsigned permissions) { permissions_ &= permissions; }
  /// Writes the page to a file, which is replaced atomically.
  /// @throws DataError if the file cannot be written.
  void save(const std::filesystem::path& path) const {
    detail::write_file(path, html(), permissions_);
  }

 private:
  std::string html_;
  unsigned permissions_ = any_permissions;
};

}  // namespace cistern

#ifndef CISTERN_COMPILED
#include "cistern/io/impl/page.ipp"
#endif
