title: "NSLS+ without each of its parts"
note: NSLS+ was tuned on these problems, with other seeds.
algorithms:
  - NSLS+
  - {name: NSLS+, label: no jumps, jumps: false}
  - {name: NSLS+, label: no parabola, parabola: false}
  - {name: NSLS+, label: no restarts, restarts: 0}
  - {name: NSLS+, label: no kicks, restarts: 1}
  - {name: NSLS+, label: no hold, hold: 0}
  - {name: NSLS+, label: no focus, focused: false}
  - {name: NSLS+, label: no direction, directed: false}
  - {name: NSLS+, label: no growth, growth: 0}
  - {name: NSLS+, label: no children, children: false}
  - {name: NSLS+, label: no archive, archive: 0}
problems: [ZDT3, ZDT4, LZ07_F2, LZ07_F6, LZ07_F7, LZ07_F8, UF4, UF5, UF6, UF10]
population: 100
evaluations: [25_000, 300_000]
runs: 20
metrics: [IGD]
against: NSLS+
tables:
  - {kind: wilcoxon, name: wilcoxon, title: "NSLS+ against itself without each part"}
  - {kind: statistics, name: table, layout: by-problem, title: "NSLS+ without each part: IGD"}
