site_name: gpdesign
strict: true
use_directory_urls: false # So that the built site opens from a folder, with no server.
theme:
  name: readthedocs
  highlightjs: false
hooks:
  - .ci/site_files.py
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight:
      noclasses: true
  - toc:
      permalink: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            heading_level: 3
            inherited_members: true
            filters: ["!^_"]
nav:
  - Home: index.md
  - tutorial.md
  - How to:
      - multipurpose.md
      - real-plants.md
      - multiperiod.md
      - retrofit.md
      - network.md
      - fortnight.md
      - cyclic.md
      - analysis.md
      - sweeps.md
      - uncertainty.md
      - files.md
      - measures.md
      - reports.md
  - Reference:
      - glossary.md
      - api.md
      - reference.md
      - benchmarks.md
  - Methods and proofs:
      - engine.md
      - multipurpose-methods.md
      - multiperiod-methods.md
      - retrofit-methods.md
      - analysis-methods.md
      - network-search.md
      - network-models.md
      - cyclic-methods.md
  - Changing gpdesign:
      - architecture.md
      - adding-a-rule.md
