title: "The CEC 2009 competition"
algorithms: [NSGA-II, MOEA/D-DE, MODEA, NSLS, NSLS+]
problems: [UF1, UF2, UF3, UF4, UF5, UF6, UF7, UF8, UF9, UF10]
population: {2: 100, 3: 150}
points_scored: {2: 100, 3: 150}
evaluations: 300_000
runs: 30
metrics: [IGD]
against: NSLS+
note: >
  The UF6 record is ten times better than the runner-up's 0.05917, and one user reports 0.114 to
  0.135 for that algorithm (github.com/MOEAFramework/MOEAFramework/issues/117). NSLS+ was tuned on
  these problems, with other seeds.
tables:
  - {kind: records, name: records, title: "CEC 2009: mean IGD beside the best entry"}
  - {kind: statistics, name: table, layout: by-problem, title: "CEC 2009: IGD"}
