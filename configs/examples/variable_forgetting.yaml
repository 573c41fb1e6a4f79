# sovgm run variable_forgetting.yaml --plugin variable_forgetting.py
title: A variable forgetting factor on a sinusoidal plant
task: swinging
memory: {linear: 3}
algorithms:
  - {type: rls, lambda: 0.99}
  - {type: vff, label: Variable λ}
record: [lambda]
plot: {metric: lambda}  # `--set plot.metric=nmsd` draws the learning curves
runs: 100
samples: 4500
steady_state: 3000  # two periods
