# yaml-language-server: $schema=../docs/config.schema.json
# Not in the paper. One recursion predicts the whole learning curve of any weight under lms or nlms.
title: Predicted learning curves in alpha-stable noise
plant: lu2016
noise: {type: stable, alpha: 1.25, gamma: 1/15, gamma_is: scale}  # as in fig6
change: {at: 4000, gain: 0.5}
algorithms:
  - {type: sign, mu: 0.005}
  - {type: lmp, p: 1.2, mu: 0.01}
  - {type: gm, sigma: 1, update: nlms, mu: 0.2}
theory: curves
metrics: [nmsd, emse]
runs: 100
samples: 8000
steady_state: 1000
recovery_db: -20
store_every: 20
