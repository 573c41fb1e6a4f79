# yaml-language-server: $schema=../docs/config.schema.json
# Not in the paper: the usual test of robust linear filters. A long random plant, a coloured
# input, rare large impulses, and a plant that changes sign half-way.
title: A 128-tap plant with coloured input and impulses
plant: {type: random, memory: {linear: 128}}  # new in each run; the filters take its terms
input: {type: ar1, pole: 0.8}
noise: {type: gaussian, snr_db: 30, impulses: {probability: 0.01, variance: 1000}}
change: {at: 10000, gain: -1}
recovery_db: -20
nmsd_mean: square  # as this literature has it
algorithms:
  - {type: nlms, mu: 0.5}
  - {type: sign, mu: 0.001}
  - {type: apsa, order: 4, mu: 0.01}
  - {type: gm, sigma: auto, update: nlms, mu: 1}  # any weight takes any update
  - {type: gm, sigma: auto, update: ap, order: 4, mu: 0.5}
runs: 16
samples: 20000
steady_state: 1000
store_every: 50
