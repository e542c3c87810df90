title: "Equal evaluations"
algorithms: [NSGA-II, MOEA/D-DE, MODEA, NSLS, NSLS+]
problems: [
  ZDT1, ZDT2, ZDT3, ZDT4, ZDT6, LZ07_F1, LZ07_F2, LZ07_F3, LZ07_F4, LZ07_F5, LZ07_F6, LZ07_F7,
  LZ07_F8, LZ07_F9, UF4, UF5, UF6, UF7, UF9, UF10
]
population: 100
evaluations: [25_000, 300_000, 1_500_000]
runs: 20
metrics: [IGD]
against: NSLS+
note: NSLS+ was tuned on these problems, with other seeds.
tables:
  - {kind: ranks, name: ranks, title: "Equal evaluations: mean ranks by IGD"}
  - {kind: statistics, name: table, layout: by-problem, title: "Equal evaluations: IGD"}
figures:
  - {kind: targets, name: targets, title: "Equal evaluations: share of IGD targets reached"}
  - {kind: convergence, name: convergence, title: "Equal evaluations: IGD against evaluations"}
