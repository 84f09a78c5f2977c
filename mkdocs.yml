site_name: lotsizing
site_description: How much of a perishable product to order now
site_dir: build/site
use_directory_urls: false
strict: true
hooks: [.ci/site_hooks.py]
watch: [README.md, examples, lotsizing, papers]
extra_css: [site.css]

theme:
  name: material
  font: false  # the reader's own fonts, so that no page calls another host
  icon: {logo: material/basket-outline}
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: teal}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: teal}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - toc: {permalink: true, toc_depth: 3, slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}}
  - pymdownx.arithmatex: {generic: true, inline_syntax: [dollar], block_syntax: [dollar]}
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            members_order: source
            separate_signature: true
            show_root_heading: true
            show_root_full_path: true
            show_source: false

nav:
  - Home: index.md
  - Overview: overview.md
  - For planners:
      - planner.md
      - sold-out.md
      - events.md
      - suppliers.md
      - exports.md
      - daily.md
      - backtest.md
      - plan.md
      - tables.md
      - report.md
      - forecasting.md
  - For researchers:
      - Score a policy: researcher.md
      - model.md
      - equations.md
      - Methods:
          - methods.md
          - proofs.md
          - lookahead.md
          - silver.md
          - milp.md
          - genetic.md
          - joint-order.md
      - analytic.md
      - environment.md
      - store.md
      - chain.md
      - Papers:
          - papers.md
          - papers/alcoba2016/README.md
          - papers/gulecyuz2025/README.md
          - papers/temizoz2025/README.md
          - papers/jackson2019/README.md
          - papers/kabadayi_keskinturk/README.md
      - benchmarks.md
      - Data and studies: data.md
      - bibliography.md
  - Reference:
      - reference.md
      - api.md
      - glossary.md
  - For contributors:
      - architecture.md
