# `./run docs` gathers the pages, the files that they link to and the reference in build/manual.
site_name: cistern
docs_dir: ../build/manual
site_dir: ../build/site
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, search.highlight]
plugins: [search]
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
  - toc: {permalink: true}
extra_css: [katex/katex.min.css, docs/site.css]
extra_javascript: [katex/katex.min.js, docs/formulas.js]
nav:
  - Home: README.md
  - Start:
      - Concepts: docs/concepts.md
      - With a model: docs/tutorial.md
      - With arrays: docs/arrays.md
      - With price paths: docs/paths.md
      - With a large problem: docs/large.md
      - With a price file: docs/analyst.md
      - With records of choices: docs/estimation.md
  - Look up:
      - Methods: docs/methods.md
      - Lookahead: docs/lookahead.md
      - Bounds: docs/bounds.md
      - Experiments: docs/experiments.md
      - Models: docs/models.md
      - Markets: docs/markets.md
      - Coupled stores and risk: docs/coupled.md
      - Python: docs/python.md
      - Reading files: docs/reading.md
      - Formats: docs/formats.md
      - Reference: reference/namespacecistern.html
  - Benchmarks:
      - Problems: docs/problems.md
      - Results: docs/results.md
      - Performance: docs/performance.md
  - Project:
      - Installing: docs/install.md
      - Changelog: CHANGELOG.md
      - Architecture: docs/architecture.md
      - Contributing: CONTRIBUTING.md
