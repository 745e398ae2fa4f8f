site_name: metalot
site_description: Metaheuristic optimisation with checked answers
# The built site opens from a folder, and fetches nothing.
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]
extra_css: [wide.css]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

nav:
  - Overview: index.md
  - Tutorial: tutorial.md
  - Your own problem:
      - functions.md
      - spaces.md
      - compiled.md
      - deap.md
      - plugins.md
  - Methods:
      - choosing.md
      - auto.md
      - methods.md
      - own-method.md
  - Studying methods:
      - experiments.md
      - tuning.md
      - attack.md
      - attack-findings.md
  - Planning:
      - spreadsheets.md
      - files.md
      - Problems:
          - problems/els.md
          - problems/elsr.md
          - problems/elsr-joint.md
          - problems/remanufacturing.md
          - problems/clsp.md
          - problems/elsp.md
          - problems/jrp.md
          - problems/backlog.md
          - problems/epq.md
          - problems/reorder.md
          - problems/stochastic-jrp.md
          - problems/leadtimes.md
          - problems/pricing-dynamic.md
          - problems/pricing-constant.md
          - problems/worst-case.md
          - problems/online-rules.md
  - Reference:
      - reference/python.md
      - reference/commands.md
      - reference/methods.md
      - reference/problems.md
      - reference/plugin.md
  - About:
      - benchmarks.md
      - corrections.md
      - architecture.md
