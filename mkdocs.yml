site_name: sensorproof
site_dir: out/site
strict: true
use_directory_urls: false  # so that the site opens from a folder, with no server
theme:
  name: readthedocs
  highlightjs: false  # it would load from the network
  navigation_depth: 2
hooks: [tools/site.py]
extra_css: [site.css]
markdown_extensions: [tables, fenced_code, toc]
not_in_nav: /examples/*
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
