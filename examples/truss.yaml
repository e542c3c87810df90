# nsls run examples/truss.yaml
# A design problem with a constraint and no known front. The stress is a million times the volume,
# so hypervolume says more here than IGD+, which is taken against the pooled runs.
title: Two-bar truss
algorithms: [NSGA-II, NSLS, NSLS+]
problems:
  - name: truss
    function: truss.py:truss
    constraints: 1
    lower: [1e-5, 1e-5, 1]
    upper: [0.01, 0.01, 3]
    objectives: 2
    variable_names: [left, right, depth]
    objective_names: [volume, stress]
    hypervolume_point: [0.06, 100_000]
population: 40
evaluations: 5000
runs: 10
metrics: [HV, IGD+]
figures: [fronts, convergence]
