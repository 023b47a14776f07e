site_name: gridrisk
theme: readthedocs
use_directory_urls: false # So that the built pages also open from a disk.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Contents: README.md
  - Tutorial:
      - tutorial.md
  - How to:
      - import-outages.md
      - dispatch.md
      - generator-outages.md
      - what-if.md
      - python.md
      - scheduling.md
      - studies.md
      - library.md
      - network-design.md
      - upgrade.md
  - Reference:
      - commands.md
      - api.md
      - cases.md
      - logs.md
      - tables.md
      - results.md
      - ac-check.md
      - glossary.md
  - Explanation:
      - model.md
      - ac-loss.md
      - responses.md
      - estimator.md
      - methods.md
      - exact-methods.md
      - paper.md
      - example-1.md
      - evidence.md
      - performance.md
      - architecture.md
