# The runs in this folder were stored in format 1. Every later release must open them.
algorithms: [NSLS, NSLS-C, NSLS-V, NSGA-II, MOEA/D-DE, MODEA, NSLS+]
problems: [{name: ZDT1, variables: 5}, {name: UF9, variables: 5}]
population: 6
evaluations: 200
runs: 1
figures: [convergence]
