#pragma once

#include "cistern/io/page.hpp"

namespace cistern {

CISTERN_INLINE Page::Page(std::string_view title)
    : html_(fmt::format(
          R"({1}<meta name="viewport" content="width=device-width, initial-scale=1"><title>{0}</title><style>
body{{font:15px/1.45 sans-serif;max-width:900px;margin:2em auto;padding:0 1em;color:#222;background:#fff}}
table{{border-collapse:collapse}}td{{padding:.15em 1.2em .15em 0;border-bottom:1px solid #eee;overflow-wrap:anywhere}}
td:first-child{{color:#555;white-space:nowrap}}svg{{width:100%;margin:.6em 0}}h2{{margin-top:1.6em}}
</style></head><body><h1>{0}</h1>
)",
          detail::escaped(title), opening)) {}

CISTERN_INLINE void Page::table(const TextRows& rows) {
  html_ += "<table>\n";
  for (const auto& row : rows) {
    html_ += "<tr>";
    for (const std::string& cell : row) {
      html_ += fmt::format("<td>{}</td>", detail::escaped(cell));
    }
    html_ += "</tr>\n";
  }
  html_ += "</table>\n";
}

}  // namespace cistern
