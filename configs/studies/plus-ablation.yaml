title: "NSLS+ without each of its parts"
note: >-
  NSLS+ was tuned on these problems, with other seeds. All but WFG9 are separable, or nearly so;
  benchmarks/coco.py shows what the parts are worth where variables interact.
algorithms:
  - NSLS+
  - {name: NSLS+, label: no climbs, climbs: false}
  - {name: NSLS+, label: no descents, descents: false}
  - {name: NSLS+, label: no samples, samples: false}
  - {name: NSLS+, label: no children, children: false}
  - {name: NSLS+, label: fixed shares, adaptive: false}
  - {name: NSLS+, label: small archive, archive: 1}
  - {name: NSLS+, label: no jumps, jumps: false}
  - {name: NSLS+, label: no parabola, parabola: false}
  - {name: NSLS+, label: no restarts, restarts: 0}
  - {name: NSLS+, label: no kicks, restarts: 1}
  - {name: NSLS+, label: no hold, hold: 0}
  - {name: NSLS+, label: no focus, focused: false}
  - {name: NSLS+, label: no direction, directed: false}
  - {name: NSLS+, label: no growth, growth: 0}
problems: [ZDT4, LZ07_F2, LZ07_F8, UF4, UF5, {name: WFG9, objectives: 2}]
population: 100
evaluations: 60_000
runs: 10
metrics: [IGD]
against: NSLS+
tables:
  - {kind: wilcoxon, name: wilcoxon, title: "NSLS+ against itself without each part"}
  - {kind: statistics, name: table, layout: by-problem, title: "NSLS+ without each part: IGD"}
