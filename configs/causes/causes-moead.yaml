title: "Options that might explain the paper's MOEA/D-DE on ZDT and UF"
note: >
  The authors ran these with the MOEA Framework, which clips, draws random weights for three
  objectives and has CR = 0.1 by default.
algorithms:
  - MOEA/D-DE
  - {name: MOEA/D-DE, label: "MOEA/D-DE, clip", repair: clip}
  - {name: MOEA/D-DE, label: "MOEA/D-DE, random repair", repair: random}
  - {name: MOEA/D-DE, label: "MOEA/D-DE, clip, random weights", repair: clip, weights: random}
  - name: MOEA/D-DE
    label: MOEA/D-DE, clip, random weights, CR 0.1
    repair: clip
    weights: random
    crossover_rate: 0.1
problems: [ZDT1, ZDT2, ZDT3, ZDT4, ZDT6, UF4, UF5, UF6, UF7, UF9, UF10]
population: 100
generations: 250
runs: 20
metrics: [IGD]
published: [III, V]
tables:
  - {kind: fit}
  - {kind: statistics, layout: compact}
