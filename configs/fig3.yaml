# yaml-language-server: $schema=../docs/config.schema.json
# Fig. 3: simulated EMSE against the paper's closed form.
# The paper does not list the settings. The first two are those of Table II for this plant.
title: EMSE in Gaussian noise, simulation and theory
plant: lu2016
# The SNR is relative to unit power. Relative to the plant's output, the textbook reading,
# the EMSE would lie 10 to 15 dB above the paper's Table II.
noise: {type: gaussian, snr_reference: unit}
cases:
  - {noise.snr_db: 25, algorithms: [{type: gm, sigma: 0.5}]}
  - {noise.snr_db: 40, algorithms: [{type: gm, sigma: 1.8}]}
  - {noise.snr_db: 10, algorithms: [{type: gm, sigma: 0.9}]}
  - {noise.snr_db: 30, algorithms: [{type: gm, sigma: 0.45}], lambda: 0.995}
lambda: 0.99
runs: 300
samples: 3000
steady_state: 500
seed: 1
plot: {kind: curves, metric: emse}
