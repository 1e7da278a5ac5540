site_name: pinv
theme:
  name: material
  font: false
  features: [content.code.copy]
nav:
  - Getting started: index.md
  - How to:
      - Formulas and functions: functions.md
      - Points and histograms: data.md
      - Data files: files.md
      - A different law for every draw: families.md
      - Rows and grids: grids.md
      - Discrete and mixed laws: discrete.md
      - Event times from a hazard: hazards.md
      - Laws from other laws: derived.md
      - Sampling: sampling.md
      - JAX, PyTorch, NumPyro and Pyro: frameworks.md
      - Pictures: pictures.md
      - The command line: command.md
      - Moving from SciPy: scipy.md
      - Uniforms and exact samplers: uniforms.md
  - Reference:
      - The accuracy promise: accuracy.md
      - Proofs: proofs.md
      - Errors and limits: errors.md
      - The table file: format.md
      - Benchmark: benchmark.md
      - API: api.md
  - How it works: method.md
  - Contributing: contributing.md
markdown_extensions: [pymdownx.highlight, pymdownx.superfences, tables]
validation:
  anchors: warn
  omitted_files: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            members_order: source
            show_root_heading: true
            show_source: false
            show_symbol_type_heading: true
