#pragma once

// Keeps a command from writing over anything that it did not make.

#include <string>
#include <vector>

namespace cistern::cli {

struct Output {
  enum class Kind { schedule, report, chart, policy, plant };

  std::string option;
  std::string path;  ///< Empty if the option was not given.
  Kind kind;
};

/// Refuses, before any work is done, an output that could not be written or would lose something:
/// an input, another output, or any file but an empty one or an earlier output of its kind.
void guard_outputs(const std::vector<Output>& outputs, const std::vector<std::string>& inputs = {});

}  // namespace cistern::cli
