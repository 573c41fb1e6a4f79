# yaml-language-server: $schema=../docs/config.schema.json
# Not in the paper. When the plant is a random walk, a small lambda lets in noise and a large one
# lags behind. `sovgm theory drift` marks the best lambda with no simulation.
title: λ against a drifting plant
plant: lu2016
noise: {type: stable, alpha: 1.25, gamma: 1/15, gamma_is: scale}  # as in fig6
drift: [1e-8, 1e-7, 1e-6]  # the variance that each coefficient gains at each sample
lambda: [0.98, 0.99, 0.995, 0.998]
algorithms:
  - {type: gm, sigma: 0.3}
runs: 64
samples: 8000  # at lambda 0.998 the start takes long to forget
steady_state: 3000
plot: {kind: sweep, x: lambda, metric: emse}
store_every: 50
