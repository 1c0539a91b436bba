"""The `cistern-bench` program: each method's quality, and runs on several cores."""

import json
import os
import signal
import subprocess
from statistics import mean

from support.programs import BUILD, Case, main


def column(rows, key, method=None):
    return [row[key] for row in rows if method in (None, row["method"])]


class Quality(Case):
    def test_the_flat_and_factored_solvers_agree_on_every_steady_problem(self):
        rows = self.bench("steady --method exact exact-flat --tolerance 1e-10")
        self.assertEqual(len(rows), 40)
        for factored, flat in zip(rows[::2], rows[1::2]):
            self.assert_close(flat["value"], factored["value"], 1e-9)

    def test_ivapi_averages_above_80_and_beats_lsapi(self):
        rows = self.bench("steady --method lsapi ivapi")
        plain, instrumented = (mean(column(rows, "percent_of_optimal", method))
                               for method in ("lsapi", "ivapi"))
        self.assertGreater(instrumented, max(80, plain))

    def test_searches_come_near_the_optimum(self):
        rows = self.bench("steady --problem 14 17 --method ivapi-search")
        self.assertGreater(rows[0]["percent_of_optimal"], 98.5)
        self.assertGreater(rows[1]["percent_of_optimal"], 95)
        rows = self.bench("steady --problem 1 10 --method kgcp")
        self.assertGreater(mean(column(rows, "percent_of_optimal")), 95)

    def test_the_large_problems_have_their_known_values_and_the_defaults_come_near(self):
        rows = self.bench("large --problem 1 3 4 --method rule hindsight upper-bound ivapi lsmc "
                          "--paths 4000")
        # From a second program, written from the problems' description.
        known = {"rule": (244.2, 161.3, 148.2), "hindsight": (493.6, 388.3, 458.4),
                 "upper-bound": (431.1, 296.4, 366.2)}
        for method, values in known.items():
            for value, expected in zip(column(rows, "value", method), values):
                self.assert_close(value, expected, 0.015)
        self.assertGreater(min(column(rows, "percent_of_bound", "ivapi")), 97)
        self.assertGreater(min(column(rows, "percent_of_bound", "lsmc")), 98.5)

    def test_concave_adp_comes_near_the_optimum(self):
        rows = self.bench("steady --problem 1 17 --method concave")
        self.assertGreater(min(column(rows, "percent_of_gain")), 99)
        rows = self.bench("finite --problem 1 6 --method concave")
        self.assertGreater(min(column(rows, "percent_of_optimal")), 99.5)

    def test_monotone_adp_is_well_ahead_of_lookup_early_on(self):
        rows = self.bench("finite --problem 6 --method lookup monotone --iterations 1000")
        self.assertGreater(rows[1]["percent_of_optimal"], rows[0]["percent_of_optimal"] + 10)

    def test_the_algorithms_as_printed_learn_but_trail_the_variants(self):
        for method in ("monotone --iterations 1000", "api-linear --samples 300"):
            command = f"finite --problem 6 --method myopic {method}"
            myopic, printed = column(self.bench(command + " --as-printed"), "percent_of_optimal")
            variant = self.bench(command)[1]["percent_of_optimal"]
            self.assertTrue(myopic + 2 < printed < variant - 10, (myopic, printed, variant))

    def test_the_defaults_serve_models_that_they_were_not_set_on(self):
        rows = self.bench("varied --problem 2 4 8 10 12 14 --method ivapi api-linear concave")
        for row in rows + self.bench("varied --problem 6"):
            if row["problem"] in (12, 14) and row["method"] == "concave":
                self.assertIn("not concave", row["warnings"][-1])
                self.assertTrue(row["percent_of_gain"] > 95 or not row["ok"], row)
            elif (row["problem"], row["method"]) != (10, "concave"):
                least = {"ivapi": 75, "concave": 99}.get(row["method"], 85)
                self.assertGreater(row["percent_of_gain"], least, row)
                self.assertTrue(row["ok"], row)

    def test_a_sample_path_is_drawn_with_its_histogram(self):
        [row] = self.bench("steady --problem 1 --method ivapi --days 10 --report out.html")
        levels = row["sample_path"]["level"]
        self.assertEqual(len(levels), 960)
        self.assertAlmostEqual(max(abs(a - b) for a, b in zip(levels, levels[1:])), 2.5)
        self.assertIn("Levels on that path", (self.folder / "out.html").read_text())

    def test_the_sampling_study_says_when_it_uses_the_optimum(self):
        rows = self.bench("finite --problem 1 --method api-linear --sampling uniform optimal")
        self.assertNotIn("note", rows[0])
        self.assertIn("uses the optimum", rows[1]["note"])

    def test_the_grid_policy_is_within_two_percent_of_the_bound(self):
        for row in self.bench("continuous --problem 5 7 --method grid --paths 4"):
            self.assertTrue(98 < row["percent_of_bound"] <= 100, row)

    def test_tuning_closes_most_of_the_gap_on_the_weak_grid(self):
        constant, lookup = column(self.bench("rolling --problem 2 --method constant lookup"),
                                  "percent_of_gain")
        self.assertGreater(constant, 62)
        self.assertGreater(lookup, max(70, constant))

    def test_with_no_noise_tuning_ends_at_the_plain_lookahead(self):
        plain, tuned, best = column(self.bench(
            "rolling --problem 2 --noise 0 --paths 2 --batch 2 --method lookahead constant "
            "hindsight"), "value")
        self.assertGreaterEqual(tuned, best - 1e-6)
        self.assert_close(tuned, plain, 1e-3)

    def test_a_simulated_hydro_panel_gives_back_its_parameters(self):
        [row] = self.bench("hydro --method recover")
        for name, truth in (("discount", 0.996), ("cost", 5)):
            self.assertAlmostEqual(row["estimates"][name], truth,
                                   delta=3 * row["standard_errors"][name])

    def test_brazil_over_three_months_costs_what_its_whole_tree_does(self):
        data = self.data("hydro/brazil-four-regions.json")
        [row] = self.bench(f"hydrothermal --problem 3 --stages 3 --data {data}")
        self.assert_close(row["bound"], 782309.06, 1e-6)
        self.assertAlmostEqual(row["value"], row["bound"], delta=1.5 * row["ci95"])


class Stores(Case):
    def values(self, command):
        return column(self.bench(command), "value")

    def test_each_option_changes_the_result_and_the_problems_own_value_does_not(self):
        for command, sign, own in (
            ("steady --problem 1 --winds 2 --method exact", 1,
             {"capacity": 2.5, "power": 0.25, "efficiency": 0.81}),
            ("continuous --problem 7 --method upper-bound --paths 2", 1,
             {"capacity": 1, "power": 0.1, "efficiency": 0.81}),
            ("finite --problem 1 --method exact", 1, {"capacity": 30, "power": 5}),
            ("rolling --problem 2 --method hindsight --paths 5", -1,
             {"capacity": 400, "power": 100, "efficiency": 0.81}),
        ):
            [usual] = self.values(command)
            for name, value in own.items():
                with self.subTest(command=command, option=name):
                    less, same = self.values(f"{command} --{name} {0.6 * value} {value}")
                    self.assert_close(same, usual, 1e-9)
                    self.assertGreater(sign * (usual - less), 1e-4 * abs(usual))

    def test_twice_the_store_earns_twice_as_much_by_arbitrage(self):
        for command, power in (("steady --problem 17 --prices 5 --method exact", 0.1),
                               ("continuous --problem 7 --method grid --paths 2", 0.1)):
            [usual] = self.values(command)
            [twice] = self.values(f"{command} --capacity 2 --power {2 * power}")
            self.assert_close(twice, 2 * usual, 1e-5)

    def test_a_power_that_misses_the_grid_lies_between_its_neighbours(self):
        low, middle, high = self.values("steady --problem 1 --winds 1 --method exact "
                                        "--tolerance 1e-9 --power 0.325 0.33 0.3375")
        self.assertAlmostEqual((middle - low) / (high - low), 0.4, delta=0.1)

    def test_levels_that_are_too_few_for_the_power_are_refused_with_some_that_serve(self):
        command = "steady --problem 1 --winds 1 --method exact --capacity 5"
        self.refuses("or give 65", *command.split(), "--levels", 33, program="cistern-bench")
        self.assertEqual(self.values(command + " --levels 65"), self.values(command))

    def test_a_store_that_cannot_be_is_refused(self):
        for cause, command in (("capacity is 0", "steady --capacity 0"),
                               ("power is -1", "rolling --power -1"),
                               ("efficiency is 81", "continuous --efficiency 81"),
                               ("multiple of the grid's step", "finite --problem 6 --power 2.5"),
                               ("--efficiency", "finite --efficiency 0.9")):
            self.refuses(cause, *command.split(), program="cistern-bench")


class Running(Case):
    SPREAD = ["steady --problem 3 --method ivapi --iterations 3 --replications 3",
              "steady --problem 2 --method exact --levels 257",
              "rolling --problem 2 --method constant --iterations 20 --paths 25",
              "hydrothermal --problem 2 --iterations 20 --paths 25"]

    def launcher(self):
        if not os.environ.get("MPIEXEC"):
            self.skipTest("built without MPI")
        os.environ.update(OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
                          OMPI_MCA_rmaps_base_oversubscribe="1", OMPI_MCA_btl="self,vader")
        return [os.environ["MPIEXEC"], "-n", "2"]

    def figures(self, command, launcher=()):
        return [{**row, "seconds": 0} for row in self.bench(command, launcher)]

    def test_two_threads_print_the_bits_of_one(self):
        for command in self.SPREAD:
            self.assertEqual(self.figures(command + " --threads 2"), self.figures(command))

    def test_two_ranks_print_the_bits_of_one(self):
        for command in self.SPREAD:
            self.assertEqual(self.figures(command, self.launcher()), self.figures(command))

    def test_lists_longer_than_one_message_arrive_whole(self):
        self.call(*self.launcher()[:-1], 3, BUILD / "tests/test-ranks")

    def failing(self, command, status, launcher=()):
        done = self.call(*launcher, BUILD / "bin/cistern-bench", *command.split(), "--json",
                         status=status, timeout=120)
        return [json.loads(line) for line in done.stdout.splitlines()], done.stderr

    def check_a_failure_keeps_the_other_rows(self, launcher):
        for replications in (1, 2):
            rows, said = self.failing(
                "steady --problem 1 --winds 1 --method ivapi myopic --samples 2 500 --iterations 2 "
                f"--replications {replications} --report {replications}.html", 2, launcher)
            self.assertEqual(["value" in row for row in rows], [False, True, True])
            self.assertEqual((rows[0]["ok"], rows[0]["status"]), (False, "failed"))
            for text in (rows[0]["error"], said,
                         (self.folder / f"{replications}.html").read_text()):
                self.assertIn("samples is 2", text)

    def test_a_method_that_fails_loses_only_its_row(self):
        self.check_a_failure_keeps_the_other_rows(())

    def test_an_error_in_a_job_loses_only_its_row_and_then_ends_every_rank(self):
        self.check_a_failure_keeps_the_other_rows(self.launcher())

    def test_a_refused_value_gives_no_row_and_spares_the_others(self):
        rows, said = self.failing("steady --problem 1 --method exact --discount 1 0.9", 2)
        self.assertEqual(column(rows, "discount"), [0.9])
        self.assertIn("discount is 1", said)

    def test_an_interval_is_that_of_the_replications(self):
        command = "steady --problem 3 --winds 1 --method ivapi --iterations 2 --trace"
        [one], [two] = self.bench(command), self.bench(command + " --replications 2")
        for key, interval in (("value", "ci95"), ("percent_of_gain", "percent_of_gain_ci95"),
                              ("percent_of_optimal", "percent_of_optimal_ci95")):
            self.assertNotIn(interval, one)
            # Of two runs, the standard error is either's distance from their mean.
            self.assert_close(two[interval], 12.7062 * abs(two[key] - one[key]), 1e-5)
            self.assertGreater(two[interval], 0)
            self.assertEqual(two["trace"][-1][interval], two[interval])

    def test_no_interval_has_an_interval(self):
        [row] = self.bench("rolling --problem 2 --method constant --replications 2 --iterations 20 "
                           "--paths 50 --report page.html")
        self.assertEqual({key for key in row if "ci95" in key},
                         {"ci95", "improvement_ci95", "gain_ci95", "percent_of_gain_ci95"})
        self.assertNotIn("ci95", (self.folder / "page.html").read_text())

    def test_ctrl_c_keeps_the_finished_rows(self):
        command = "finite --problem 6 --method exact monotone --json --report page.html"
        with subprocess.Popen([BUILD / "bin/cistern-bench", *command.split()], cwd=self.folder,
                              stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
            self.assertEqual(json.loads(run.stdout.readline())["method"], "exact")
            run.send_signal(signal.SIGINT)
            self.assertIn("interrupted", run.communicate(timeout=120)[1])
        self.assertEqual(run.returncode, 1)
        self.assertIn("<svg", (self.folder / "page.html").read_text())

    def test_a_row_names_its_algorithm_whatever_the_budget(self):
        for options, word in (("", "as printed"), ("--variant", "variant")):
            rows = self.bench(f"steady --problem 1 --winds 1 --method ivapi --iterations 2 "
                              f"--samples 400 800 {options}")
            self.assertEqual([word in row["algorithm"] for row in rows], [True, True])

    def test_a_spent_budget_gives_its_row_and_says_so(self):
        done = self.call(BUILD / "bin/cistern-bench", "hydrothermal", "--problem=2",
                         "--iterations=5", "--paths=2", "--json")
        self.assertEqual(json.loads(done.stdout)["status"], "reached its iteration limit")
        self.assertRegex(done.stderr, "sddp on 2 .*: the budget ran out")

    def test_an_option_that_bears_on_nothing_is_refused(self):
        for cause, command in (
            ("one of the methods lsapi", "steady --method kgcp --iterations 5"),
            ("--paths", "finite --method exact --paths 5"),
            ("--trace", "finite --method exact --trace"),
            ("FILE.svg", "steady --method myopic --chart 2"),
            ("--problem 3", "hydrothermal --problem 1 --stages 2"),
            ("needs --theta", "rolling --method lookup --lead 2"),
            ("--batch is for tuning", "rolling --method constant --theta 0.7 --batch 2"),
        ):
            self.refuses(cause, *command.split(), program="cistern-bench")

    def test_bad_options_exit_with_two(self):
        for cause, options in (("discount is 1", "--discount 1"), ("--method", "--method guess"),
                               ("GB", "--levels 1000001 --prices 500 --winds 400")):
            self.refuses(cause, "steady", *options.split(), program="cistern-bench")


if __name__ == "__main__":
    main()
