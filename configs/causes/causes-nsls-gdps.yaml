title: "Which bound repair gives NSLS the exact zeros of Table II"
algorithms:
  - NSLS
  - {name: NSLS, label: "NSLS, redraw", repair: redraw}
  - {name: NSLS, label: "NSLS, random repair", repair: random}
problems: [ZDT1, ZDT2, ZDT3, ZDT4, ZDT6]
population: 100
generations: 250
runs: 20
metrics: [GDPS]
published: II
tables:
  - {kind: fit}
  - {kind: statistics, layout: compact}
