# yaml-language-server: $schema=../docs/config.schema.json
# Not in the paper: the setting of fig6, with a plant that changes sign half-way.
title: Tracking a plant that changes sign
plant: lu2016
noise: {type: stable, alpha: 1.25, gamma: 1/15, gamma_is: scale}  # as in fig6
change: {at: 2500, gain: -1}
recovery_db: -30
lambda: 0.99
algorithms:
  - {type: rls}
  - {type: rlm}
  - {type: rlpn, p: 1.2}
  - {type: rmcc, sigma: 1}
  - {type: gm, sigma: [0.3, auto]}
samples: 5000
steady_state: 500
plot: {kind: curves}
store_every: 5
