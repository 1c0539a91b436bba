"""What a user of a release can see of it. `observe.py RELEASE CHECKOUT` records that.

RELEASE is a folder here, and CHECKOUT is that release's source, after `./run build`.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

SAVED_FILES = Path(__file__).resolve().parents[1] / "io/version-1"
# The link lines that the release's manual gives.
CORE_FLAGS = ["-lfmt"]
IO_FLAGS = ["-DUSE_OS_TZDB=1", "-DONLY_C_LOCALE=1", "-ldate-tz", "-lfmt"]


def output_of(*words, cwd=None):
    done = subprocess.run(words, cwd=cwd, text=True, capture_output=True)
    assert done.returncode == 0, f"{words}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def public_names(text):
    """The classes, functions, concepts and constants that a header declares outside `detail`."""
    names, scope = set(), []
    for line in text.splitlines():
        if opened := re.match(r"namespace ([\w:]+) {", line):
            scope.append(opened[1])
        elif line.startswith("}  // namespace"):
            scope.pop()
        elif scope and "detail" not in "".join(scope) and not line.startswith("template"):
            found = (re.match(r"(?:struct|class|enum class|concept|using) (?:\[\[\w+]] )?(\w+)\W",
                              line) or re.match(r"[\w\[][^(=]*[ &](\w+)(?:\(| =)", line))
            if found and not found[1].startswith("operator"):
                names.add("::".join([*scope, found[1]]))
    return sorted(names)


def headers(checkout):
    include = checkout / "include/cistern"
    found = {str(path.relative_to(include)): public_names(path.read_text())
             for path in sorted(include.glob("*/*.hpp"))}
    return {"cistern.hpp": [], **{path: names for path, names in found.items() if names}}


def options(programs, command):
    """The long options of a command, and of each command under it."""
    text = output_of(programs / command[0], *command[1:], "--help")
    found = {" ".join(command): sorted(set(re.findall(r"^ {2,4}(?:-\w,)?(--[\w-]+)", text, re.M)))}
    for name in re.findall(r"^  (\w[\w-]*)", text.partition("Subcommands:")[2], re.M):
        found.update(options(programs, [*command, name]))
    return found


def all_options(programs):
    return {**options(programs, ["cistern"]), **options(programs, ["cistern-bench"])}


def key_paths(value, path=""):
    """Where each number, text or flag stands in a JSON value, and which it is."""
    if isinstance(value, dict):
        return {found for key in value for found in key_paths(value[key], f"{path}/{key}")}
    if isinstance(value, list):
        return {f"{path}: list"}.union(*(key_paths(item, f"{path}[]") for item in value
                                         if path != "/notes"))
    kinds = {str: ": text", bool: ": flag", int: ": number", float: ": number"}
    return {path, path + kinds.get(type(value), "")}


def commands(release, programs, folder):
    shutil.copytree(release / "inputs", folder, dirs_exist_ok=True)
    found = {}
    for line in (release / "commands.txt").read_text().splitlines()[1:]:
        (program, *words), kept = (part.split() for part in line.split(" ="))
        text = output_of(programs / program, *words, "--json", cwd=folder)
        rows = [json.loads(row) for row in text.splitlines()]
        found[line] = {"keys": sorted(set().union(*map(key_paths, rows))),
                       "values": [[row[key] for key in kept] for row in rows]}
    return found


def policies(release, compiler, folder):
    output_of(*compiler, release / "policies.cpp", *IO_FLAGS, "-o", folder / "policies")
    lines = map(str.split, output_of(folder / "policies", SAVED_FILES).splitlines())
    return {kind: [float(number) for number in numbers] for kind, *numbers in lines}


def record(release, checkout):
    compiler = ["c++", "-std=c++20", f"-I{checkout}/include", "-I/usr/include/eigen3"]
    programs = checkout / "build/bin"
    with tempfile.TemporaryDirectory() as folder:
        seen = {"headers": headers(checkout), "options": all_options(programs),
                "commands": commands(release, programs, Path(folder)),
                "policies": policies(release, compiler, Path(folder))}
    for name, entries in seen.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        (release / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record(*(Path(word).resolve() for word in sys.argv[1:]))
