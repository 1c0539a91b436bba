#include "program.hpp"

#include <unistd.h>

#include <CLI/CLI.hpp>
#include <atomic>
#include <csignal>
#include <cstdio>
#include <mutex>
#include <new>
#include <set>

#ifdef _OPENMP
#include <omp.h>

#include "cistern/core/openmp.hpp"
#endif

namespace cistern::cli {
namespace {

std::atomic<bool> ctrl_c{false};
std::atomic<bool> bar_showing{false};

/// The first Ctrl-C asks the work to stop. A second one ends the program at once.
void on_ctrl_c(int signal) {
  ctrl_c = true;
  std::signal(signal, SIG_DFL);
}

int complain(const CLI::App& app, const char* what, int status) {
  clear_progress();
  fmt::print(stderr, "{}: {}\n", app.get_name(), what);
  return status;
}

void flush_output() {
  if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) {
    throw Error("cannot write to standard output");
  }
}

/// CLI11 takes an empty number for the default, and 010 for octal.
std::string plain_decimal(std::string text) {
  if (text.find_first_not_of(" \t") == std::string::npos ||
      text.find_first_of("xX") != std::string::npos) {
    throw CLI::ValidationError("'" + text + "' is not a decimal number");
  }
  text.erase(text.find_last_not_of(" \t") + 1).erase(0, text.find_first_not_of(" \t"));
  const std::size_t first = text[0] == '-' || text[0] == '+' ? 1 : 0;
  while (first + 1 < text.size() && text[first] == '0' &&
         std::isdigit(static_cast<unsigned char>(text[first + 1])) != 0) {
    text.erase(first, 1);
  }
  return text;
}

void make_numbers_strict(CLI::App& app) {
  for (CLI::Option* option : app.get_options()) {
    const std::string type = option->get_type_name();
    if (option->get_expected_min() > 0 &&
        (type.starts_with("FLOAT") || type.starts_with("INT") || type.starts_with("UINT"))) {
      option->transform(plain_decimal);
    }
  }
  for (CLI::App* inner : app.get_subcommands({})) {
    make_numbers_strict(*inner);
  }
}

}  // namespace

void refuse_unless(bool holds, const std::string& text) {
  if (!holds) {
    throw ArgumentError(text);
  }
}

std::string folded(std::string text) {
  std::erase_if(text, [](unsigned char c) { return std::isspace(c) != 0; });
  std::transform(text.begin(), text.end(), text.begin(),
                 [](unsigned char c) { return static_cast<char>(std::tolower(c)); });
  return text;
}

std::function<double()> start_clock() {
  using Clock = std::chrono::steady_clock;
  return [start = Clock::now()] {
    return std::chrono::duration<double>(Clock::now() - start).count();
  };
}

int run_program(CLI::App& app, int argc, char** argv) {
  app.set_version_flag("--version", CISTERN_VERSION);
  make_numbers_strict(app);
  try {
    app.parse(argc, argv);
    flush_output();
    return 0;
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  } catch (const ArgumentError& error) {
    return complain(app, error.what(), 2);
  } catch (const DataError& error) {
    return complain(app, error.what(), 2);
  } catch (const std::bad_alloc&) {
    return complain(app, "out of memory", 1);
  } catch (const std::exception& error) {
    return complain(app, error.what(), 1);
  }
}

void print_json(const Json& object) {
  clear_progress();
  fmt::print("{}\n", object.dump(-1, ' ', false, Json::error_handler_t::replace));
  flush_output();
}

void print_facts(const TextRows& rows) {
  clear_progress();
  for (const auto& row : rows) {
    fmt::print("{:<18}{}\n", row[0], row[1]);
  }
}

void print_table(const TextRows& rows) {
  clear_progress();
  std::vector<std::size_t> widths(rows.at(0).size());
  for (const auto& row : rows) {
    std::transform(row.begin(), row.end(), widths.begin(), widths.begin(),
                   [](auto& cell, std::size_t width) { return std::max(cell.size(), width); });
  }
  for (const auto& row : rows) {
    for (std::size_t k = 0; k < row.size(); ++k) {
      fmt::print("{:>{}}{}", row[k], widths[k], k + 1 < row.size() ? "  " : "\n");
    }
  }
}

void print_note(const std::string& note) {
  static std::set<std::string> printed;
  if (printed.insert(note).second) {
    clear_progress();
    fmt::print(stderr, "note: {}\n", note);
  }
}

void print_notes(const Warnings& notes) { std::for_each(notes.begin(), notes.end(), print_note); }

bool interrupted() { return ctrl_c; }

void stop_if_interrupted() {
  if (interrupted()) {
    throw Error("interrupted: the results above are all that had finished");
  }
}

Monitor progress_bar(const std::string& label) {
  // Once, and not if the caller has chosen to ignore it, as a shell does for a background job.
  static std::once_flag once;
  std::call_once(once, [] {
    struct sigaction before {};
    if (sigaction(SIGINT, nullptr, &before) == 0 && before.sa_handler != SIG_IGN) {
      std::signal(SIGINT, on_ctrl_c);
    }
  });
  return [label, terminal = isatty(STDERR_FILENO) == 1,
          shown_at = 0.3](const Progress& progress) mutable {
    if (terminal && progress.seconds > shown_at + 0.1 && progress.share > 0) {
      shown_at = progress.seconds;
      bar_showing = true;
      fmt::print(stderr, "\r\033[K{} [{:<20}] {:3.0f}%, {:.0f} s left", label,
                 std::string(static_cast<std::size_t>(20 * progress.share), '#'),
                 100 * progress.share, progress.seconds * (1 - progress.share) / progress.share);
    }
    return !interrupted();
  };
}

void clear_progress() {
  if (bar_showing.exchange(false)) {
    std::fputs("\r\033[K", stderr);
  }
}

Executor threads_executor(int threads) {
#ifdef _OPENMP
  return openmp_executor(threads);
#else
  refuse_unless(threads == 1, "--threads must be 1, as this build has no OpenMP");
  return {};
#endif
}

int all_cores() {
#ifdef _OPENMP
  return omp_get_max_threads();
#else
  return 1;
#endif
}

CLI::Option* add_seed(CLI::App& app, std::uint64_t& seed, const std::string& description) {
  return app.add_option("--seed", seed, description)
      ->check(CLI::NonNegativeNumber.description(""))
      ->capture_default_str();
}

}  // namespace cistern::cli
