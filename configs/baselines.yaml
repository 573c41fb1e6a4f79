# yaml-language-server: $schema=../docs/config.schema.json
# The paper gives no settings for RLM and RLpN. This moves each one that we chose for fig6.
title: How the baselines depend on our settings
plant: lu2016
noise: {type: stable, alpha: 1.25, gamma: 1/15, gamma_is: scale}  # as in fig6
lambda: 0.99
cases:
  - label: RLpN's p
    algorithms: [{type: rlpn, p: [1, 1.1, 1.2, 1.3, 1.4, 1.5]}, {type: gm, sigma: 0.3}]
  - label: RLpN's floor
    algorithms: [{type: rlpn, floor: [0.001, 0.003, 0.01, 0.02, 0.05, 0.1]}, {type: gm, sigma: 0.3}]
  - label: RLM's window
    algorithms: [{type: rlm, window: [5, 9, 14, 25, 50]}, {type: gm, sigma: 0.3}]
plot: {kind: sweep, panels: case}
store_every: 20
