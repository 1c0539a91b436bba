#include <CLI/CLI.hpp>
#include <cstdlib>
#include <map>
#include <memory>
#include <numeric>

#include "bench.hpp"
#include "outputs.hpp"

#ifdef CISTERN_WITH_MPI
#include "cistern/core/mpi.hpp"
#endif

namespace cistern::bench {
namespace {

/// MPI, if a launcher started this process. Starting it otherwise would only cost time.
class Cluster {
 public:
  Cluster() {
#ifdef CISTERN_WITH_MPI
    for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_RANK", "PMIX_RANK"}) {
      launched_ = launched_ || std::getenv(name) != nullptr;
    }
    if (int provided = 0; launched_) {
      MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
      allows_threads_ = provided >= MPI_THREAD_FUNNELED;
      MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    }
#endif
  }

  [[nodiscard]] bool prints() const { return rank_ == 0; }

  [[nodiscard]] Executor executor(int threads) const {
    detail::require(allows_threads_ || threads == 1, "--threads", threads,
                    "1 with this MPI library");
#ifdef CISTERN_WITH_MPI
    if (launched_) {
      return mpi_executor(cli::threads_executor(threads));
    }
#endif
    return cli::threads_executor(threads);
  }

  void wait_for_all() const {
#ifdef CISTERN_WITH_MPI
    if (launched_) {
      MPI_Barrier(MPI_COMM_WORLD);
    }
#endif
  }

  /// A rank that fails ends all of them, as the others may be waiting for it.
  [[nodiscard]] int finish(int status) const {
#ifdef CISTERN_WITH_MPI
    if (launched_) {
      status == 0 ? MPI_Finalize() : MPI_Abort(MPI_COMM_WORLD, status);
    }
#endif
    return status;
  }

 private:
  [[maybe_unused]] bool launched_ = false;
  bool allows_threads_ = true;
  int rank_ = 0;
};

bool bears_on(const Sweep& sweep, int problem, const std::string& method) {
  return (sweep.problem == 0 || sweep.problem == problem) &&
         (sweep.methods.empty() ||
          std::count(sweep.methods.begin(), sweep.methods.end(), method) > 0);
}

class SuiteCommand {
 public:
  SuiteCommand(Suite suite, const Cluster& cluster) : suite_(std::move(suite)), cluster_(cluster) {}

  CLI::App& add_to(CLI::App& program) {
    CLI::App& app = *program.add_subcommand(suite_.name, suite_.description);
    app.add_option("--problem", problems_, "Problems to run [default: all]")
        ->check(CLI::Range(1, suite_.problems))
        ->delimiter(',');
    app.add_option("--method", methods_, "Methods to run [default: all]")
        ->check(CLI::IsMember(suite_.methods))
        ->delimiter(',');
    app.add_option("--replications", base_.replications,
                   "Independent runs of each method, averaged")
        ->check(CLI::Range(1, 1'000'000))
        ->capture_default_str();
    cli::add_seed(app, base_.seed, "Of all random numbers");
    app.add_option("--threads", threads_, "For each rank. They change no result")
        ->capture_default_str();
    if (!suite_.traced.empty()) {
      app.add_flag("--trace", base_.trace, "Also score a learner as it goes");
    }
    app.add_flag("--json", json_, "Print one JSON object a row, at full precision");
    app.add_option("--report", report_,
                   "Write comparison charts to this HTML file, or one of them to an .svg file");
    app.add_option("--chart", chart_, "Which chart goes to an .svg file [default: 1]")
        ->check(CLI::PositiveNumber);
    for (const Sweep& sweep : suite_.options) {
      add_sweep(app, sweep);
    }
    return app;
  }

  void run() {
    using Kind = cli::Output::Kind;
    cli::guard_outputs({{"--report", cluster_.prints() ? report_ : "",
                         report_.ends_with(".svg") ? Kind::chart : Kind::report}});
    base_.executor = cluster_.executor(threads_);
    if (problems_.empty()) {
      problems_.resize(suite_.problems);
      std::iota(problems_.begin(), problems_.end(), 1);
    }
    if (methods_.empty()) {
      methods_ = suite_.methods;
    }
    refuse_unused_options();
    try {
      for (const int problem : problems_) {
        for (const std::string& method : methods_) {
          run_method(problem, method);
        }
      }
    } catch (const Error&) {
      write_report();
      throw;
    }
    write_report();
    throw_any_failures();
  }

 private:
  template <class T>
  CLI::Option* add_list(CLI::App& app, const Sweep& sweep) {
    Json& values = sweeps_[sweep.name];
    return app.add_option_function<std::vector<T>>(
        "--" + sweep.name, [&values](const std::vector<T>& given) { values = given; },
        sweep.description);
  }

  void add_sweep(CLI::App& app, const Sweep& sweep) {
    if (sweep.type == Sweep::Type::flag) {
      Json& values = sweeps_[sweep.name];
      app.add_flag_callback(
          "--" + sweep.name, [&values] { values = Json::array({true}); }, sweep.description);
      return;
    }
    CLI::Option* option = sweep.type == Sweep::Type::integer ? add_list<int>(app, sweep)
                          : sweep.type == Sweep::Type::real  ? add_list<double>(app, sweep)
                                                             : add_list<std::string>(app, sweep);
    option->group("Options that take several values, and give a row for each");
    if (!sweep.words.empty()) {
      option->check(CLI::IsMember(sweep.words));
    }
  }

  void require_used(const Sweep& sweep) const {
    for (const int problem : problems_) {
      for (const std::string& method : methods_) {
        if (bears_on(sweep, problem, method)) {
          return;
        }
      }
    }
    detail::fail<ArgumentError>(
        "--{} bears on nothing that is run: leave it out, or use it with {}", sweep.name,
        sweep.problem != 0 ? fmt::format("--problem {}", sweep.problem)
                           : "one of the methods " + detail::joined(sweep.methods));
  }

  void refuse_unused_options() const {
    for (const Sweep& sweep : suite_.options) {
      if (!sweeps_.at(sweep.name).empty()) {
        require_used(sweep);
      }
    }
    if (base_.trace) {
      require_used({"trace", Sweep::Type::flag, "", suite_.traced});
    }
    if (chart_ != 0 && !report_.ends_with(".svg")) {
      throw ArgumentError("--chart needs --report FILE.svg: an HTML report has every chart");
    }
  }

  /// Every combination of the given values that bear on a problem and a method.
  [[nodiscard]] std::vector<Json> combinations(int problem, const std::string& method) const {
    std::vector<Json> all{Json::object()};
    for (const Sweep& sweep : suite_.options) {
      const Json& values = sweeps_.at(sweep.name);
      if (!values.empty() && bears_on(sweep, problem, method)) {
        for (const Json& shorter : std::exchange(all, {})) {
          for (const Json& value : values) {
            all.emplace_back(shorter)[sweep.name] = value;
          }
        }
      }
    }
    return all;
  }

  void run_method(int problem, const std::string& method) {
    Case task = base_;
    task.problem = problem;
    task.method = method;
    for (const Json& options : combinations(problem, method)) {
      cli::stop_if_interrupted();
      task.options = options;
      const CaseResult result = run_case(suite_, task, !cluster_.prints());
      if (!result.row.is_null()) {
        add_row(result.row);
      }
      if (result.row.is_null() || result.row.contains("error")) {
        detail::append_new(errors_, {result.error});
        only_bad_input_ = only_bad_input_ && result.is_bad_input;
      }
    }
  }

  void add_row(const Json& row) {
    rows_.push_back(row);
    if (!cluster_.prints()) {
      return;
    }
    if (!json_ && rows_.size() == 1) {
      print_header(suite_);
    }
    json_ ? cli::print_json(row) : print_row(suite_, row);
    cli::print_notes(warnings_of(suite_, row));
  }

  void throw_any_failures() const {
    if (errors_.empty()) {
      return;
    }
    cluster_.wait_for_all();  // The first rank to fail ends the one that writes the report.
    const std::string text = detail::joined(errors_, "\n");
    if (only_bad_input_) {
      throw ArgumentError(text);
    }
    throw Error(text);
  }

  void write_report() const {
    if (report_.empty() || !cluster_.prints() || rows_.empty()) {
      return;
    }
    const std::vector<Chart> charts = comparison_charts(suite_, rows_);
    if (report_.ends_with(".svg")) {
      const int chosen = std::max(chart_, 1);
      detail::require_at_least("the number of charts with ten series or fewer",
                               detail::count(charts), chosen);
      detail::write_file(report_, to_svg(charts[chosen - 1]));
      return;
    }
    Page page("cistern-bench " + suite_.name);
    page.paragraph(suite_.description + ". Whiskers are 95% intervals.");
    for (const Chart& chart : charts) {
      page.chart(chart);
    }
    for (const Json& row : rows_) {
      for (const std::string& warning : warnings_of(suite_, row)) {
        page.paragraph(warning + ".");
      }
    }
    page.save(report_);
  }

  Suite suite_;
  const Cluster& cluster_;
  Case base_;
  std::vector<int> problems_;
  std::vector<std::string> methods_;
  std::map<std::string, Json> sweeps_;
  int threads_ = 1;
  int chart_ = 0;  // 0 if not given.
  bool json_ = false;
  std::string report_;
  std::vector<Json> rows_;
  Warnings errors_;
  bool only_bad_input_ = true;
};

}  // namespace
}  // namespace cistern::bench

int main(int argc, char** argv) try {
  using namespace cistern::bench;
  const Cluster cluster;
  CLI::App program("Runs the papers' methods on their benchmark problems", "cistern-bench");
  program.require_subcommand(1);
  for (const auto make :
       {steady_suite, finite_suite, continuous_suite, rolling_suite, hydro_suite, fleet_suite,
        hydrothermal_suite, varied_suite, contract_suite, large_suite}) {
    const auto command = std::make_shared<SuiteCommand>(make(), cluster);
    command->add_to(program).callback([command] { command->run(); });
  }
  return cluster.finish(cistern::cli::run_program(program, argc, argv));
} catch (const std::exception& error) {
  std::fprintf(stderr, "cistern-bench: %s\n", error.what());
  return 1;
}
