# sovgm run sparse.yaml --plugin sparse.py
# Each algorithm gets the fastest lambda or mu that settles at -30 dB. The widths are the defaults,
# but that of Geman-McClure under ipnlms is 1, where its weight is 1 for a small error.
title: Robust filters at one floor on a sparse Volterra plant
plant: sparse
noise: {type: stable, alpha: 1.25, gamma: 1/15, gamma_is: scale}
match: {nmsd_db: -30}
algorithms:
  - gm
  - {type: gm, sigma: 1, update: ipnlms}
  - rlm
  - huber
  - cauchy
  - lncosh
  - sign
metrics: [nmsd]
plot: {kind: curves}
runs: 48
samples: 8000
steady_state: 1000
