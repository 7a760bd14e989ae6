title: Mortality, reproduced
author: the mortlib authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [.*, notebooks, mortlib, tests, benchmarks, data]

# `mortlib build` executes the chapters; Jupyter Book only compiles them.
execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [amsmath, attrs_inline, colon_fence, deflist, dollarmath, substitution]

latex:
  use_jupyterbook_latex: false

html:
  use_multitoc_numbering: false

bibtex_bibfiles: [book/references.bib]

sphinx:
  recursive_update: true
  config:
    # Jupyter Book's list, without the extensions that call other sites.
    extensions:
      - myst_nb
      - jupyter_book
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_design
      - sphinx_external_toc
      - sphinx_togglebutton
      - sphinxcontrib.bibtex
      - mortlib._runner.extension
    project: mortlib
    language: en
    html_static_path: [book/_static]
    html_css_files: [mortlib.css]
    html_favicon: book/_static/favicon.svg
    html_context: {default_mode: auto}
    html_theme_options:
      # With the search button there, the menu does not open on a phone.
      navbar_persistent: []
    mathjax_path: mathjax/tex-chtml.js
    mathjax3_config:
      options: {enableMenu: false}
    myst_heading_anchors: 3
    nb_code_prompt_show: Show code
    nb_code_prompt_hide: Hide code
    nb_merge_streams: true
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    default_role: code
    autodoc_member_order: bysource
    autodoc_typehints: none
    html_use_index: false
    # Properties' annotations name other libraries' types, and there is no network to look them up.
    nitpick_ignore_regex: [["py:.*", ".*"]]
