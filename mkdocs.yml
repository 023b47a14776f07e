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
  - Tutorial: tutorial.md
  - Your job:
      - dispatch.md
      - secure.md
      - storms.md
      - day.md
      - planned-outage.md
      - judge.md
      - scheduling.md
  - Your data:
      - import-outages.md
      - generator-outages.md
      - cases.md
      - logs.md
      - tables.md
  - Reference:
      - commands.md
      - results.md
      - ac-check.md
      - python.md
      - api.md
      - upgrade.md
      - glossary.md
  - How it works:
      - model.md
      - responses.md
      - estimator.md
      - methods.md
      - evidence.md
      - performance.md
      - architecture.md
      - licences.md
  - Research:
      - paper.md
      - studies.md
      - library.md
      - network-design.md
