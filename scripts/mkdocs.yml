site_name: kineseg
docs_dir: ../docs
site_dir: ../site
# So that the site also opens from the disk, with no server.
use_directory_urls: false

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../src]
          options:
            docstring_options: {warn_missing_types: false, returns_multiple_items: false}
            filters: public
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - index.md
  - install.md
  - Guides:
      - guides/actions.md
      - guides/exercises.md
      - guides/effort.md
      - guides/training.md
      - guides/cluster.md
  - Methods:
      - auto.md
      - moves.md
      - learning.md
      - repetitions.md
      - measures.md
      - patterns.md
      - effort.md
      - arma.md
  - Using kineseg:
      - command.md
      - studio.md
      - viewing.md
      - formats.md
      - bodies.md
      - training.md
      - experiments.md
      - scaling.md
      - api.md
      - stored.md
      - synthetic.md
  - Figures:
      - results.md
      - speed.md
  - The papers:
      - papers/arma.md
      - papers/repetitions.md
      - papers/svd.md
      - papers/laban.md
  - API reference:
      - reference/kineseg.md
      - reference/io.md
      - reference/segmenters.md
      - reference/nn.md
      - reference/training.md
      - reference/report.md
  - contributing.md
