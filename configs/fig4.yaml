# yaml-language-server: $schema=../docs/config.schema.json
# Fig. 4: NMSD in Gaussian noise, where the paper claims "nearly 5 dB" over RLS.
# The paper lists neither the SNRs nor each algorithm's lambda. We give every algorithm the
# same lambda, and add RLS at a smaller one, which would explain the claim.
title: NMSD in Gaussian noise
plant: lu2016
# The SNR is relative to unit power. Relative to the plant's output, the textbook reading,
# the EMSE would lie 10 to 15 dB above the paper's Table II.
noise: {type: gaussian, snr_db: [10, 20, 30, 40], snr_reference: unit}
lambda: 0.99
algorithms:
  - {type: rls}
  - {type: rls, lambda: 0.97}
  - {type: gm, sigma: 0.3}
runs: 300
samples: 3000
steady_state: 500
seed: 1
plot: {kind: curves, panels: snr_db}
store_every: 2
