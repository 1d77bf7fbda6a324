site_name: pyedge
site_description: Auditory attention decoding from EEG on a microcontroller
site_dir: build/site
use_directory_urls: false # so that the site also opens from a folder, with no server
exclude_docs: /tools/
hooks: [docs/tools/hooks.py]
watch: [README.md, pyedge]

nav:
  - Start:
      - Overview: index.md # the README; see docs/tools/hooks.py
      - Tutorial: tutorial.md
      - Glossary: glossary.md
      - Platforms: platforms.md
  - Train and decode:
      - Python: python.md
      - The auditory preset: auditory.md
      - Evaluating: evaluation.md
  - Bring your data:
      - Files: files.md
      - Public data sets: datasets.md
      - Clocks, events and labels: time.md
      - Aligning: align.md
  - Run it live:
      - From wiring to sound: live.md
      - Two talkers in a room: room.md
      - Steering a conversation: steering.md
      - Amplifiers: boards.md
      - A closed-loop study: study.md
  - Put it on a device:
      - Firmware and flashing: firmware.md
      - Arduino and PlatformIO: arduino.md
      - The engine: engine.md
      - The stages in C: c.md
      - The wearable: wearable.md
      - Building one: hardware.md
      - Porting: porting.md
  - Judge it:
      - Accuracy: methods.md
      - Speed and size: performance.md
      - Numerics: numerics.md
      - What was tested: testing.md
  - Look something up:
      - A map of the code: code.md
      - Python API: api.md
      - Serial protocol: protocol.md
      - Stored formats: formats.md
      - References: references.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the reader's own, so that no page calls on another site
  icon:
    logo: material/ear-hearing
  features: [navigation.sections, navigation.footer, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      primary: blue grey
      toggle: {icon: material/weather-night, name: Go dark}
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: blue grey
      toggle: {icon: material/weather-sunny, name: Go light}
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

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
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true
            inherited_members: true
            members_order: source
            filters: ["!^_"]
