site_name: ecgtm
site_description: An ECG denoiser for microcontrollers, made of rules that a person can read
site_dir: build/site
strict: true
use_directory_urls: false # so that the site opens from disk
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/hooks.py]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false # it would be fetched from the network
  navigation_depth: 2
extra_css: [style.css]

markdown_extensions:
  - attr_list
  - codehilite: { noclasses: true, guess_lang: false }
  - mkdocs-click

nav:
  - index.md
  - Tutorial: tutorial.md
  - How to:
      - how-to/clean.md
      - how-to/report.md
      - how-to/integration.md
      - how-to/front-end.md
      - how-to/hil.md
      - how-to/own-board.md
      - how-to/own-signal.md
      - how-to/other-systems.md
      - how-to/train.md
      - how-to/evaluate.md
      - how-to/tmu-export.md
  - Reference:
      - reference/commands.md
      - reference/json.md
      - reference/python.md
      - reference/c.md
      - reference/recordings.md
      - reference/settings.md
      - reference/rules.md
      - reference/tiny.md
      - reference/af.md
      - reference/model-file.md
      - reference/protocol.md
      - reference/results.md
      - reference/cost.md
      - reference/data.md
      - reference/glossary.md
  - Explanation:
      - explanation/architecture.md
      - explanation/training.md
      - explanation/beats.md
      - explanation/quality.md
      - explanation/arrhythmia.md
      - explanation/evaluation.md
      - explanation/verification.md
      - explanation/thesis.md
