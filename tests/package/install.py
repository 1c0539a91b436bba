"""The library from outside its checkout."""

import json
import shutil

from support.programs import BUILD, COMPILER, DEPENDENCIES, ROOT, Case, main


class Package(Case):
    def setUp(self):
        super().setUp()
        shutil.copytree(ROOT / "tests/package", self.folder / "user")

    def build_and_run(self, project, *options):
        self.call("cmake", "-S", f"user/{project}", "-B", "build", "-GNinja", *options)
        self.call("cmake", "--build", "build")
        self.assertEqual(self.call("build/app").stdout, "2.000\n")

    def test_find_package_on_the_archive(self):
        self.call("cpack", "--config", BUILD / "CPackConfig.cmake", "-G", "TGZ", "-B", "packed")
        [archive] = self.folder.glob("packed/*.tar.gz")
        self.call("tar", "-xf", archive)
        [prefix] = self.folder.glob("cistern-*")
        self.assertRegex(self.call(prefix / "bin/cistern", "--version").stdout, r"^\d+\.\d+\.\d+")
        self.build_and_run("installed", f"-DCMAKE_PREFIX_PATH={prefix}")

    def test_fetch_content_builds_nothing_more_and_adds_no_flag(self):
        shutil.copytree(ROOT, self.folder / "origin",
                        ignore=shutil.ignore_patterns(".*", "build*", BUILD.name))
        git = ["git", "-C", "origin", "-c", "user.name=test", "-c", "user.email=test@example.org"]
        for words in (["init", "-b", "main"], ["add", "."], ["commit", "-m", "Copy"]):
            self.call(*git, *words)
        absent = [f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON" for name in
                  ("Catch2", "CLI11", "nlohmann_json", "LibArchive", "OpenMP", "MPI", "PkgConfig")]
        self.build_and_run("fetched", f"-DCISTERN_URL=file://{self.folder}/origin", *absent,
                           "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON")
        [only] = json.loads((self.folder / "build/compile_commands.json").read_text())
        self.assertNotRegex(only["command"], r" -(O|W|march|fopenmp)")
        self.assertFalse(list(self.folder.glob("build/**/cistern-bodies/*.o")))

        self.call("cmake", "build", "-DUSE_COMPILED=ON", "-DCMAKE_CXX_FLAGS=-DUSERS_FLAG")
        commands = self.call("ninja", "-C", "build", "-t", "commands", "app").stdout.splitlines()
        compiles = [command for command in commands if " -c " in command]
        self.assertGreater(len(compiles), 10)
        for command in compiles:
            self.assertRegex(command, r" -DCISTERN_COMPILED .* -DUSERS_FLAG ")
            self.assertNotRegex(command, r" -(O|W|march|fopenmp)")

    def test_two_folders_find_the_package_and_compile_its_bodies_once(self):
        self.call("cmake", "--install", BUILD, "--prefix", "prefix")
        self.build_and_run("compiled", f"-DCMAKE_PREFIX_PATH={self.folder}/prefix")
        objects = [path.name for path in self.folder.glob("build/**/cistern-bodies/*.o")]
        self.assertEqual((objects.count("kernel.cpp.o"), objects.count("svr.cpp.o")), (1, 1))

    def test_a_plain_compiler_line(self):
        self.call("cmake", "--install", BUILD, "--prefix", "prefix")
        self.call(COMPILER, "-std=c++20", "-Iprefix/include", *DEPENDENCIES, "user/main.cpp",
                  "-lfmt", "-o", "app")
        self.assertEqual(self.call("./app").stdout, "2.000\n")


if __name__ == "__main__":
    main()
