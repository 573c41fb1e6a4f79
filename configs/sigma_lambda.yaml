# yaml-language-server: $schema=../docs/config.schema.json
# An example of a sweep, not in the paper. Two lists make a grid: here, of 15 curves.
title: Steady-state NMSD against sigma and lambda
plant: lu2016
noise: {type: stable, alpha: 1.25, gamma: 1/15}
lambda: [0.98, 0.99, 0.995]
algorithms:
  - {type: gm, sigma: [0.1, 0.2, 0.4, 0.8, 1.6]}
samples: 8000  # a small sigma and a large lambda converge slowly
steady_state: 1000
store_every: 40
