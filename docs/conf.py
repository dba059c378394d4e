"""The manual as a site with search: sphinx-build -W docs site"""

project = "tsdisagg2py"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_class_signature = "separated"
autodoc_default_options = {"exclude-members": "__init__, __new__"}
html_show_copyright = False
html_theme_options = {"page_width": "70em"}
