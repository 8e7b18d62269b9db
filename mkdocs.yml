site_name: dnsts
use_directory_urls: false  # so that the site opens from a folder, without a server
hooks: [scripts/manual_site.py]
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
validation:
  anchors: warn
  omitted_files: warn
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warnings: false}
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_source: false
nav:
  - Home: index.md
  - Begin: [tutorial.md, other-tools.md]
  - Data and output: [input.md, downloads.md, quote-files.md, commands.md, tables.md, parallel.md]
  - Methods:
      [dns.md, state-space.md, theory.md, verdict.md, unit-roots.md, arima.md, equal-roots.md, forecasts.md, backtests.md,
       premia.md, affine.md, shadow-rate.md, curves.md, quotes.md]
  - Evidence: [calibration.md, validation.md, replication.md, published.md, errata.md, benchmarks.md]
  - Contributing: [architecture.md, development.md]
  - Reference: [api.md]
