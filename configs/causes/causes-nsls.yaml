title: "Other readings of NSLS's donors and bounds"
note: The paper says that 0.1 is the standard deviation, so "variance 0.1" is no reading of it.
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
