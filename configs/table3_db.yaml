# yaml-language-server: $schema=../docs/config.schema.json
# Not the paper's stated settings. The first author's script for another paper averages each
# run's value in dB, and uses lambda 0.995. This is Table III with that mean, at both lambdas.
title: Table III with the mean taken of dB values
plant: lu2016
noise: {type: stable, alpha: 1.25, gamma: 1/15, gamma_is: scale}  # as in fig6
nmsd_mean: db
lambda: [0.99, 0.995]
algorithms:
  - {type: gm, sigma: [0.05, 0.2, 0.3, 0.4, 1, 1.5]}
plot: {kind: sweep, x: sigma, published: table3}
store_every: 20
