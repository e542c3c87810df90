title: "Which definition of LZ07 fits Table IV"
algorithms: [NSGA-II, MOEA/D-DE, NSLS-C, NSLS]
problems:
  - LZ07_F1
  - {name: LZ07_F1, definition: cpp, label: LZ07_F1 cpp}
  - LZ07_F2
  - {name: LZ07_F2, definition: cpp, label: LZ07_F2 cpp}
  - LZ07_F3
  - {name: LZ07_F3, definition: cpp, label: LZ07_F3 cpp}
  - LZ07_F4
  - {name: LZ07_F4, definition: cpp, label: LZ07_F4 cpp}
  - LZ07_F5
  - {name: LZ07_F5, definition: cpp, label: LZ07_F5 cpp}
  - LZ07_F6
  - {name: LZ07_F6, definition: cpp, label: LZ07_F6 cpp}
  - LZ07_F7
  - {name: LZ07_F7, definition: cpp, label: LZ07_F7 cpp}
  - LZ07_F8
  - {name: LZ07_F8, definition: cpp, label: LZ07_F8 cpp}
  - LZ07_F9
  - {name: LZ07_F9, definition: cpp, label: LZ07_F9 cpp}
population: 100
generations: 250
runs: 20
metrics: [IGD]
published: IV
tables:
  - {kind: fit}
  - {kind: statistics, layout: by-problem}
