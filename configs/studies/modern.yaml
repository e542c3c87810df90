# `make modern`. It needs pymoo, whose MOEAD and five-objective SMSEMOA take most of the time.
title: "Against pymoo's algorithms, on DTLZ and WFG"
note: >-
  This study is small, to keep it quick: 5,000 evaluations, 10 runs, six problems. It compares early
  progress, not final quality, and NSLS gets only a few generations. Every algorithm has its
  default settings. NSLS+ was tuned on DTLZ2, DTLZ7, WFG4 and WFG9, with other seeds, but not on
  DTLZ4 or WFG6.
algorithms:
  - NSGA-II
  - MOEA/D-DE
  - MODEA
  - NSLS
  - NSLS+
  - {pymoo: NSGA3}
  - {pymoo: SMSEMOA}
  - {pymoo: SPEA2}
  - {pymoo: RVEA}
  - {pymoo: AGEMOEA}
  - {pymoo: MOEAD}
# One problem for each kind of difficulty, among those whose whole front is known.
problems:
  - {name: DTLZ2, objectives: 3} # Smooth and concave.
  - {name: DTLZ4, objectives: 3} # Most points fall on the front's edges.
  - {name: DTLZ7, objectives: 3} # A front in pieces.
  - {name: WFG4, objectives: 3} # Many local fronts, and objectives of unlike ranges.
  - {name: WFG6, objectives: 3} # Not separable.
  - {name: WFG9, objectives: 3} # Deceptive, with variables that depend on each other.
  - {name: DTLZ2, objectives: 5}
  - {name: DTLZ4, objectives: 5}
  - {name: DTLZ7, objectives: 5}
  - {name: WFG4, objectives: 5}
  - {name: WFG6, objectives: 5}
  - {name: WFG9, objectives: 5}
population: {3: 36, 5: 35} # Whole lattices of reference directions, and about 140 generations.
evaluations: 5000
runs: 10
normalize: true
metrics: [IGD, HV]
against: NSLS+
tables: [statistics, {kind: ranks, name: ranks}, times]
figures:
  - {kind: critical-difference, name: critical-difference}
  - {kind: box, name: box}
