title: "Options that might explain the paper's NSLS on UF5"
note: The other problems show what each option would spoil.
algorithms:
  - NSLS
  - {name: NSLS, label: "NSLS, old donors", donors: old}
  - {name: NSLS, label: "NSLS, redraw", repair: redraw}
  - {name: NSLS, label: "NSLS, random repair", repair: random}
  - {name: NSLS, label: "NSLS, variance 0.1", sigma: 0.316228}
problems: [ZDT6, LZ07_F2, UF4, UF5, UF6]
population: 100
generations: 250
runs: 20
metrics: [IGD]
published: [III, IV, V]
tables:
  - {kind: fit}
  - {kind: statistics, layout: compact}
