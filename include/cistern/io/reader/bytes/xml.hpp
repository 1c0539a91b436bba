#pragma once

// pugixml reads no document type, so it expands no entity but XML's own five, and opens nothing.

#include <pugixml.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "cistern/io/reader/bytes/encoding.hpp"

namespace cistern::detail {

/// Decodes `bytes` and parses them where they lie, so they must outlive the document.
inline void parse_xml(pugi::xml_document& document, std::string& bytes, const std::string& name,
                      const std::string& encoding = {}) {
  bytes = decode(std::move(bytes), name, encoding).text;
  const pugi::xml_parse_result result = document.load_buffer_inplace(
      bytes.data(), bytes.size(), pugi::parse_default, pugi::encoding_utf8);
  if (result.status != pugi::status_ok) {
    fail<DataError>(
        "{} is not whole XML: {} at byte {}. If it is a web page, download the data as CSV", name,
        result.description(), result.offset);
  }
}

/// Without the prefix of its namespace, which each writer chooses for itself.
template <class Node>
std::string_view local_name(const Node& node) {
  const std::string_view name = node.name();
  return name.substr(name.find(':') + 1);
}

inline pugi::xml_node child(pugi::xml_node parent, std::string_view name) {
  return parent.find_child([&](pugi::xml_node node) { return local_name(node) == name; });
}

inline std::vector<pugi::xml_node> children(pugi::xml_node parent, std::string_view name) {
  std::vector<pugi::xml_node> found;
  for (const pugi::xml_node node : parent) {
    if (local_name(node) == name) {
      found.push_back(node);
    }
  }
  return found;
}

inline pugi::xml_attribute attribute(pugi::xml_node node, std::string_view name) {
  return node.find_attribute([&](pugi::xml_attribute one) { return local_name(one) == name; });
}

}  // namespace cistern::detail
