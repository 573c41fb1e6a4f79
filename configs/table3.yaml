# yaml-language-server: $schema=../docs/config.schema.json
# Table III: steady-state NMSD against sigma in alpha-stable noise.
title: Table III, steady-state NMSD against sigma
plant: lu2016
# The text defines gamma as a dispersion, but Table III reproduces only with gamma as a scale,
# which is how the first author's noise generator uses it.
noise: {type: stable, alpha: 1.25, gamma: 1/15, gamma_is: scale}
lambda: 0.99
algorithms:
  - {type: gm, sigma: [0.05, 0.2, 0.3, 0.4, 1, 1.5]}
runs: 300
samples: 3000
steady_state: 500
seed: 1
plot: {published: table3}
store_every: 5
