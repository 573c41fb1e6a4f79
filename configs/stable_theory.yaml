# yaml-language-server: $schema=../docs/config.schema.json
# Not in the paper: the predicted steady state in alpha-stable noise, against settled runs.
title: Theory and simulation in alpha-stable noise
plant: lu2016
noise: {type: stable, alpha: [0.8, 1.25, 1.7], gamma: 1/15}
algorithms:
  - {type: gm, sigma: [0.2, 0.3, 1, 1.5]}
cases:
  - {lambda: 0.99, samples: 6000, steady_state: 2000}
  - {lambda: 0.998, samples: 24000, steady_state: 6000}
plot: {kind: sweep, x: sigma, panels: lambda}
store_every: 100
