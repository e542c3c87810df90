# The runs in this folder were stored in format 2. Every later release must open them.
algorithms: [NSLS, NSGA-II]
problems: [{name: ZDT1, variables: 5}, {name: UF9, variables: 5}]
population: 6
evaluations: 200
runs: 1
figures: [convergence]
