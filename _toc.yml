format: jb-book
root: book/index
parts:
  - caption: Foundations
    chapters:
      - file: book/chapters/life-tables
      - file: book/chapters/graduation
      - file: book/chapters/lee-carter
      - file: book/chapters/pricing
  - caption: The papers
    chapters:
      - file: book/chapters/static-dynamic
      - file: book/chapters/premiums
      - file: book/chapters/ag2016
      - file: book/chapters/indicators
      - file: book/chapters/scorecard
  - caption: Beyond the papers
    chapters:
      - file: book/chapters/hindsight
      - file: book/chapters/model-choice
      - file: book/chapters/pandemic
      - file: book/chapters/current-table
      - file: book/chapters/longevity-risk
      - file: book/chapters/experience
      - file: book/chapters/inequality
  - caption: Guides
    chapters:
      - file: book/guide/own-data
      - file: book/guide/formats
      - file: book/guide/running
      - file: book/guide/library
      - file: book/guide/forecasting
      - file: book/teaching
      - file: book/guide/publishing
  - caption: Reference
    chapters:
      - file: book/glossary
      - file: book/api
      - file: book/guide/speed
      - file: book/guide/architecture
      - file: book/bibliography
      - file: book/cite
