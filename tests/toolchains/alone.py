"""Each header compiles by itself, in both modes. `./run toolchains` runs it, as it is slow."""

import os
from concurrent.futures import ThreadPoolExecutor

from structure import headers
from support.programs import main


class Alone(headers.Precompiling):
    def test_each_header_compiles_alone(self):
        # A header that another includes anyway can come precompiled, and hide nothing.
        shared = ("exact/solve.hpp", "core/view.hpp", "core/types.hpp", "core/error.hpp")
        flags = {header: self.precompile(header) for header in shared}

        def compile_alone(header):
            first = next((flags[h] for h in shared if h in headers.includes(header)), [])
            source = f'#include "cistern/{header}"\n'
            for mode in (first, ["-DCISTERN_COMPILED"]):
                self.call(*headers.COMPILE, *mode, "-fsyntax-only", "-xc++", "-", input=source)

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(compile_alone, headers.HEADERS))


if __name__ == "__main__":
    main()
