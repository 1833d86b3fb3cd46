# The manual as a site: `mkdocs serve` shows it, and `mkdocs build` writes it into site/.
site_name: herring-mse
strict: true
use_directory_urls: false  # so the pages also open from a disk
hooks: [tools/manual_site.py]
extra_css: [site.css]

theme:
  name: material
  font: false  # nothing is fetched, in the build or in the browser
  palette: { primary: blue grey }
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

plugins:
  - search:
      separator: '[\s\-_.,:/()\[\]=`"]+'  # "cutoff" finds `rule.cutoff_t`

markdown_extensions:
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.superfences

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Overview: README.md
  - Guides:
      - first-study.md
      - own-data.md
      - accepted-assessment.md
      - own-rule.md
      - choosing.md
      - tuning.md
      - advice.md
      - batches.md
  - Reference:
      - glossary.md
      - commands.md
      - scenarios.md
      - scenario-keys.md
      - rules.md
      - data.md
      - metrics.md
      - results.md
      - warnings.md
  - Methods and evidence:
      - model.md
      - catch-at-age.md
      - assessments.md
      - kamishak-and-sablefish.md
      - validation.md
      - dfo-comparison.md
      - performance.md
      - contributing.md
