title: "Options that might explain the paper's NSGA-II"
algorithms:
  - NSGA-II
  - {name: NSGA-II, label: "NSGA-II, clipped SBX", sbx: clipped}
  - {name: NSGA-II, label: "NSGA-II, every variable crossed", variable_probability: 1}
  - {name: NSGA-II, label: "NSGA-II, every pair crossed", crossover_probability: 1}
  - {name: NSGA-II, label: "NSGA-II, no swap", swap_probability: 0}
problems: [
  ZDT1, ZDT2, ZDT3, ZDT4, ZDT6, LZ07_F1, LZ07_F2, LZ07_F3, LZ07_F4, LZ07_F5, LZ07_F6, LZ07_F7,
  LZ07_F8, LZ07_F9, UF4, UF5, UF6, UF7, UF9, UF10
]
population: 100
generations: 250
runs: 20
metrics: [IGD]
published: [III, IV, V]
tables:
  - {kind: fit}
  - {kind: statistics, layout: by-problem}
