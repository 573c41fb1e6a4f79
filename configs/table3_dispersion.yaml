# yaml-language-server: $schema=../docs/config.schema.json
# Table III with gamma read as the paper's text defines it: exp(-gamma |w|^alpha).
title: Table III with gamma as a dispersion
plant: lu2016
noise: {type: stable, alpha: 1.25, gamma: 1/15, gamma_is: dispersion}
lambda: 0.99
algorithms:
  - {type: gm, sigma: [0.05, 0.2, 0.3, 0.4, 1, 1.5]}
plot: {published: table3}
store_every: 5
