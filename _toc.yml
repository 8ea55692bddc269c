format: jb-book
root: book/index
parts:
  - caption: "I. The tools"
    numbered: 1
    chapters:
      - file: book/tools/stability
      - file: book/tools/r0
      - file: book/tools/lyapunov
      - file: book/tools/chance
      - file: book/tools/incidence
  - caption: "II. Sharing groups"
    numbered: 1
    chapters:
      - file: book/groups/community
      - file: book/groups/poisson
      - file: book/groups/threshold
      - file: book/groups/global_stability
      - file: book/groups/simulations
  - caption: "III. Three more models"
    numbered: 1
    chapters:
      - file: book/models/needles
      - file: book/models/treatment
      - file: book/models/heroin
  - caption: "IV. Beyond the sources"
    numbered: 1
    chapters:
      - file: book/beyond/harm_reduction
      - file: book/beyond/small_communities
      - file: book/beyond/uncertainty
      - file: book/beyond/data
      - file: book/beyond/your_model
  - caption: Appendices
    chapters:
      - file: book/appendix/comparison
      - file: book/appendix/notation
      - file: book/appendix/ledger
      - file: book/appendix/glossary
      - file: book/appendix/lecturers
      - file: book/appendix/api
      - file: book/appendix/references
