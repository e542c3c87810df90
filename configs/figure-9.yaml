title: "Figure 9: best fronts on LZ07_F6, UF9 and UF10, large setting"
algorithms: [NSGA-II, MOEA/D-DE, NSLS-C, NSLS]
problems: [LZ07_F6, UF9, UF10]
population: {2: 300, 3: 595}
generations: 500
runs: 20
metrics: [IGD]
tables: []
figures:
  - {kind: fronts, truth: true}
