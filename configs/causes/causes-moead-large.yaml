title: "Options that might explain the paper's MOEA/D-DE on UF, large setting"
algorithms:
  - MOEA/D-DE
  - {name: MOEA/D-DE, label: "MOEA/D-DE, clip, random weights", repair: clip, weights: random}
  - name: MOEA/D-DE
    label: MOEA/D-DE, clip, random weights, CR 0.1
    repair: clip
    weights: random
    crossover_rate: 0.1
problems: [UF4, UF5, UF6, UF7, UF9, UF10]
population: {2: 300, 3: 595}
generations: 500
runs: 20
metrics: [IGD, GD, spread]
published: [VII, X, XII]
tables:
  - {kind: fit}
  - {kind: statistics, layout: compact}
