"""Each header compiles by itself. It takes minutes, so `./run toolchains` runs it."""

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
            self.call(*headers.COMPILE, *first, "-fsyntax-only", "-xc++", "-", input=source)

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(compile_alone, headers.HEADERS))


if __name__ == "__main__":
    main()
