# nsls run examples/simulator/panel.yaml
# panel.py as a study. Its designs are in results/panel/designs.csv.
title: Ribbed panel
algorithms: [NSGA-II]
problems:
  - name: panel
    function: panel.py:simulate
    lower: [1, 0.5, 10]
    upper: [12, 4, 60]
    objectives: 2
    constraints: 1
    variable_names: [ribs, wall, height]
    objective_names: [mass, stiffness]
    maximize: [stiffness]
    integers: [ribs]
    parameters: {load: 5000}
    on_failure: reject
population: 20
evaluations: 100
runs: 2
workers: 4
metrics: [HV]
figures: [fronts]
