#pragma once

// What `cistern` and `cistern-bench` share: exit codes, output, progress and Ctrl-C.

#include <cstdint>
#include <functional>
#include <nlohmann/json.hpp>
#include <string>

#include "cistern/core/executor.hpp"
#include "cistern/core/progress.hpp"
#include "cistern/io/page.hpp"

// CLI11 costs each file that includes it seconds, and the benchmark suites have no use for it.
namespace CLI {
class App;
class Option;
}  // namespace CLI

namespace cistern::cli {

using Json = nlohmann::ordered_json;

/// Parses the arguments, which runs the app's callbacks, and turns errors into exit codes: 2 for a
/// bad option or input, and 1 for any other failure.
int run_program(CLI::App& app, int argc, char** argv);

/// Throws an ArgumentError with this text unless the condition holds.
void refuse_unless(bool holds, const std::string& text);

/// A text in lower case, and without its spaces.
std::string folded(std::string text);

/// A function that gives the seconds since this call.
std::function<double()> start_clock();

void print_json(const Json& object);
void print_facts(const TextRows& rows);
/// Columns to the right, each as wide as it needs.
void print_table(const TextRows& rows);
/// Prints a caveat to standard error, once however often it comes.
void print_note(const std::string& note);
void print_notes(const Warnings& notes);

/// Whether Ctrl-C has been pressed inside a `progress_bar`'s work.
bool interrupted();

/// Throws if it has.
void stop_if_interrupted();

/// Shows a bar and the time left if standard error is a terminal, and cancels on Ctrl-C.
Monitor progress_bar(const std::string& label);

/// Erases the bar, if one is showing.
void clear_progress();

/// The OpenMP executor, if the program was built with it.
Executor threads_executor(int threads);

/// How many threads the machine, the build and any OMP_NUM_THREADS allow.
int all_cores();

/// Refuses a negative number, which CLI11 would wrap around.
CLI::Option* add_seed(CLI::App& app, std::uint64_t& seed, const std::string& description);

}  // namespace cistern::cli
