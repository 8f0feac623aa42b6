site_name: sumo-perimeter
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another host
markdown_extensions: [tables, fenced_code]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            show_if_no_docstring: true
            show_labels: false
            show_signature_annotations: true
            members_order: source
            filters: ["!^_"]
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
nav:
  - index.md
  - tutorial.md
  - Concepts: [mfd.md, connected-vehicles.md, two-scales.md, equations.md]
  - Your network: [scenarios.md, signals.md, all-signals.md, calibration.md, regions.md, sensors.md, field-data.md]
  - Comparing: [days.md, retime.md, assess.md, studies.md, report.md]
  - Results: [results.md, paper.md, benchmarks.md]
  - Reference: [python.md, api.md, gym.md, formats.md, install.md, architecture.md]
