# yaml-language-server: $schema=../docs/config.schema.json
# Table II: steady-state EMSE in Gaussian noise. The rows are not a grid, so they are cases.
title: Table II, steady-state EMSE
# The SNR is relative to unit power. Relative to the plant's output, the textbook reading,
# the EMSE would lie 10 to 15 dB above the paper's Table II.
noise: {type: gaussian, snr_reference: unit}
cases:
  - {plant: lu2016, noise.snr_db: 25, algorithms: [{type: gm, sigma: 0.5}]}
  - {plant: lu2016, noise.snr_db: 40, algorithms: [{type: gm, sigma: 1.8}]}
  - {plant: lee1993, noise.snr_db: 20, algorithms: [{type: gm, sigma: 0.2}]}
  - {plant: lee1993, noise.snr_db: 30, algorithms: [{type: gm, sigma: 0.45}]}
  # A stand-in for the paper's 20-tap plant. The steady-state EMSE does not depend on the plant.
  - {plant: standin20, noise.snr_db: 10, algorithms: [{type: gm, sigma: 0.9}]}
  - {plant: standin20, noise.snr_db: 30, algorithms: [{type: gm, sigma: 0.6}]}
lambda: 0.99
runs: 300
samples: 3000
steady_state: 500
seed: 1
plot: {kind: points, metric: emse, published: table2}
store_every: 5
