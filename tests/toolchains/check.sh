#!/usr/bin/env bash
# Builds and runs the manual's programs on other compilers and libraries. See `./run --help`.
#
# Each library comes from conda-forge through micromamba, unless a variable names the prefix of a
# build of your own: FMT_10, FMT_11, FMT_12, EIGEN_5, CMAKE_4. CCTZ_SOURCE is a checkout of cctz,
# and is otherwise Debian's source package.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
work=$root/build/toolchains
jobs=$(getconf _NPROCESSORS_ONLN)
mkdir -p "$work"

# Prints the prefix that holds this major version of a package.
prefix_of() {
  local variable=${1^^}_$2 folder=$work/$1-$2
  if [[ -n ${!variable:-} ]]; then
    folder=${!variable}
  elif [[ ! -d $folder ]]; then
    command -v micromamba >/dev/null || { echo "Set $variable, or install micromamba." >&2 && exit 1; }
    micromamba create --quiet --yes --prefix "$folder" --channel conda-forge "$1=$2" >&2
  fi
  echo "$folder"
}

cctz_source() {
  local folder=${CCTZ_SOURCE:-$work/cctz-source}
  if [[ ! -f $folder/CMakeLists.txt ]]; then
    # Lists of its own leave the system's package sources as they are.
    mkdir -p "$folder/apt/lists/partial"
    sed 's/^Types: deb$/Types: deb-src/' /etc/apt/sources.list.d/debian.sources >"$folder/apt/debian.sources"
    local apt=(apt-get -qq -o "Dir::Etc::sourcelist=$folder/apt/debian.sources" -o Dir::Etc::sourceparts=-
      -o "Dir::State::lists=$folder/apt/lists" -o "Dir::Cache=$folder/apt" -o "APT::Sandbox::User=$(id -un)")
    (cd "$folder/apt" && "${apt[@]}" update && "${apt[@]}" source --download-only cctz) >/dev/null
    tar -xf "$folder"/apt/*.orig.tar.* -C "$folder" --strip-components=1
  fi
  echo "$folder"
}

# check NAME CMAKE FMT_VERSION EIGEN_VERSION PREFIXES [OPTION ...]
check() {
  local folder=$work/$1 cmake=$2
  local options=(-GNinja --log-level=NOTICE "-DCMAKE_PREFIX_PATH=$folder/installed;$5" "${@:6}")
  echo "== $1"
  "$cmake" -S "$root" -B "$folder/library" "${options[@]}" -DCISTERN_BUILD_PROGRAMS=OFF \
    -DCISTERN_BUILD_TESTS=OFF >/dev/null
  rm -rf "$folder/installed"
  "$cmake" --install "$folder/library" --prefix "$folder/installed" >/dev/null
  "$cmake" -S "$root/tests/toolchains" -B "$folder/user" "${options[@]}" "-DEXPECTED_fmt=$3" \
    "-DEXPECTED_Eigen3=$4" >/dev/null
  "$cmake" --build "$folder/user" --parallel "$jobs"
  ctest --test-dir "$folder/user" --parallel "$jobs" --output-on-failure --no-tests=error \
    -R '(quickstart|tutorial|backtest)$'
}

# A library with a C++ interface must be built for libc++, or used as headers alone.
libcxx() {
  local cmake fmt eigen cctz
  cmake=$(prefix_of cmake 4)/bin/cmake
  fmt=$(prefix_of fmt 12)
  eigen=$(prefix_of eigen 5)
  cctz=$(cctz_source)
  local clang=(-DCMAKE_CXX_COMPILER=clang++-19 "-DCMAKE_CXX_FLAGS=-stdlib=libc++ -DFMT_HEADER_ONLY")
  cmake -S "$cctz" -B "$work/cctz-build" -GNinja "${clang[@]}" -DBUILD_TESTING=OFF \
    -DBUILD_TOOLS=OFF -DBUILD_EXAMPLES=OFF "-DCMAKE_INSTALL_PREFIX=$work/cctz" >/dev/null
  cmake --build "$work/cctz-build" --target install >/dev/null
  check libcxx "$cmake" 12 5 "$fmt;$eigen;$work/cctz" "${clang[@]}"
}

# The library's own C++ tests, where the newest versions could change a result.
newest() {
  local cmake fmt eigen folder=$work/newest/tests
  cmake=$(prefix_of cmake 4)/bin/cmake
  fmt=$(prefix_of fmt 12)
  eigen=$(prefix_of eigen 5)
  check newest "$cmake" 12 5 "$fmt;$eigen"
  "$cmake" -S "$root" -B "$folder" -GNinja "-DCMAKE_PREFIX_PATH=$fmt;$eigen" -DCMAKE_BUILD_TYPE=None \
    -DCISTERN_BUILD_PROGRAMS=OFF -DCISTERN_WERROR=ON >/dev/null
  "$cmake" --build "$folder" --parallel "$jobs"  --target tests/all
  ctest --test-dir "$folder" --parallel "$jobs" --output-on-failure --no-tests=error -E '^Example'
}

# Windows has macros such as `near`, and a `long` of 32 bits. Nothing is run.
mingw() {
  echo "== mingw"
  mkdir -p "$work/mingw"
  ln -sfn /usr/include/fmt "$work/mingw/fmt"
  printf '#include <%s>\n' windows.h cistern/cistern.hpp |
    cat - "$root/examples/own_paths.cpp" |
    x86_64-w64-mingw32-g++-posix -std=c++20 -fsyntax-only -Wall -Wextra -Werror -DNOMINMAX \
      -DFMT_HEADER_ONLY "-I$root/include" -isystem /usr/include/eigen3 -isystem "$work/mingw" -xc++ -
}

# As on ARM, where the readers must still tell a byte of UTF-8 from a letter.
unsigned_char() {
  local folder=$work/unsigned-char
  echo "== unsigned-char"
  cmake -S "$root" -B "$folder" -GNinja -DCMAKE_BUILD_TYPE=None -DCISTERN_BUILD_PROGRAMS=OFF \
    -DCMAKE_CXX_FLAGS=-funsigned-char >/dev/null
  cmake --build "$folder" --parallel "$jobs" --target test-io
  ctest --test-dir "$folder" --parallel "$jobs" --output-on-failure --no-tests=error -L '^io$'
}

headers() {
  local folders
  folders=$(pkg-config --cflags-only-I eigen3 clp ompi-c | sed 's/ *-I/:/g; s/ *$//')
  CISTERN_INCLUDES=$folders PYTHONPATH=$root/tests python3 -B "$root/tests/toolchains/alone.py"
}

# A wheel from the checkout, and the last commit by its git URL, each in an environment of its own.
wheel() {
  local outside source
  outside=$(mktemp -d)
  cd "$outside"
  /usr/bin/python3 -m venv builder
  builder/bin/pip wheel --quiet --no-deps --wheel-dir . "$root"
  for source in "$outside"/cistern-*.whl "git+file://$root"; do
    echo "== $source"
    /usr/bin/python3 -m venv --clear user
    user/bin/pip install --quiet "$source" pandas matplotlib
    user/bin/python "$root/python/examples/researcher.py"
    MPLBACKEND=Agg user/bin/python "$root/python/examples/analyst.py"
  done
  cd "$root"
  rm -rf "$outside"
}

(($#)) || set -- fmt-10 fmt-11 libcxx newest mingw unsigned-char headers wheel
for name; do
  case $name in
    fmt-10)
      fmt=$(prefix_of fmt 10)
      check fmt-10 cmake 10 3 "$fmt" -DCMAKE_CXX_FLAGS=-DCISTERN_NO_VECTOR_EXTENSION
      ;;
    fmt-11)
      fmt=$(prefix_of fmt 11)
      check fmt-11 cmake 11 3 "$fmt"
      ;;
    libcxx | newest | mingw | unsigned-char | headers | wheel) "${name/-/_}" ;;
    *) echo "There is no toolchain '$name'. See ./run --help." >&2 && exit 2 ;;
  esac
done
