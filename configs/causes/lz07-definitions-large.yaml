title: "Which definition of LZ07 fits the baselines in Tables VI and IX to XII"
algorithms: [NSGA-II, MOEA/D-DE]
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
population: {2: 300, 3: 595}
generations: 500
runs: 20
metrics: [IGD, GD, spread]
published: [VI, IX, X, XI, XII]
tables:
  - {kind: fit}
  - {kind: statistics, layout: by-problem}
