title: "HIV and shared needles: a course in mathematical epidemiology"
author: The hivbook authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", ".*/**", "**.ipynb_checkpoints", _build, benchmarks, build, docs, hivbook, tests, tools, README.md]
bibtex_bibfiles: [book/references.bib]

execute:
  execute_notebooks: "off"  # tools/fresh_outputs.py runs them, in parallel and cached

parse:
  myst_enable_extensions: [colon_fence, dollarmath]

html:
  home_page_in_navbar: true

sphinx:
  extra_extensions: [sphinx_exercise, sphinx_proof, sphinx.ext.autodoc, sphinx.ext.napoleon]
  local_extensions:
    tools.fresh_outputs: .
    tools.markup: .
    tools.offline: .
  config:
    language: en
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [book.js]
    html_theme_options:
      home_page_in_toc: true
      navbar_persistent: []
      use_fullscreen_button: false
      navigation_with_keys: false
      logo: {text: HIV and shared needles}
      pygments_light_style: a11y-high-contrast-light
      pygments_dark_style: a11y-high-contrast-dark
    myst_heading_anchors: 3
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_render_markdown_format: myst
    nb_ipywidgets_js: {}
    nb_mime_priority_overrides:
      - [html, application/vnd.jupyter.widget-view+json, null]
    bibtex_default_style: plain
    bibtex_reference_style: author_year_round
    default_role: code
    autodoc_typehints: none
    autodoc_member_order: bysource
