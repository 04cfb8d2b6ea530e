site_name: jaxest
site_description: Species richness, library size and capture-recapture, on JAX
strict: true
use_directory_urls: false
exclude_docs: "*.py"
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
hooks: [docs/formulas.py]
extra_css: [style.css]
markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - toc:
      permalink: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
              warn_missing_types: false
              warn_unknown_params: false
            docstring_section_style: list
            extensions: [docs/fence_examples.py]
            heading_level: 3
            inherited_members: [to_dict]
            line_length: 72
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
nav:
  - index.md
  - Tutorials:
      - tutorials/species.md
      - tutorials/incidence.md
      - tutorials/microbiome.md
      - tutorials/library.md
      - tutorials/registers.md
      - tutorials/jax.md
  - Guides:
      - choosing.md
      - coming-from.md
      - files.md
      - sequencing.md
      - sampling.md
      - curves.md
      - bootstrap.md
      - communities.md
      - lists.md
      - statuses.md
      - glossary.md
  - Methods:
      - ensemble.md
      - methods.md
      - bayes.md
      - claims.md
      - references.md
  - Programming:
      - interface.md
      - pure.md
      - laws.md
      - sweeps.md
      - api.md
      - speed.md
      - gpu.md
      - architecture.md
