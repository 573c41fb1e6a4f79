# sovgm run qam.yaml --plugin qam.py
# An impulse at the receiver spoils every output while it is in the delay line.
title: Equalising 16-QAM in impulsive noise
task: qam
input_noise: {type: contaminated, variance: 0.002, probability: 0.001, impulse_variance: 1000}
memory: {linear: 15}
algorithms:
  - {type: nlms, mu: 0.2}
  - {type: rls, lambda: 0.998}
  - {type: gm, sigma: auto, lambda: 0.998}
metrics: [ser]
plot: {metric: ser, smooth: 50}
runs: 100
samples: 3000
steady_state: 1000
