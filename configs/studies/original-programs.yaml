title: "Our runs beside those of the programs that the authors used"
algorithms: [NSLS, MOEA/D-DE]
problems: [
  ZDT1, ZDT2, ZDT3, ZDT4, ZDT6, LZ07_F1, LZ07_F2, LZ07_F3, LZ07_F4, LZ07_F5, LZ07_F6, LZ07_F7,
  LZ07_F8, LZ07_F9, UF3, UF4, UF5, UF6, UF7, UF9, UF10
]
population: 100
generations: 250
runs: 20
metrics: [IGD]
tables: [programs]
