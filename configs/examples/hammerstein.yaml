# sovgm run hammerstein.yaml --plugin structures.py
title: Four structures on a Hammerstein plant
plant:
  type: chain
  stages:
    - {function: tanh, gain: 2}
    - {linear: [0.6, -0.4, 0.25, -0.15]}
input: {type: uniform, variance: 1/3}
noise: {type: gaussian, snr_db: 30}
memory: {linear: 4}
algorithms:
  - {type: nlms, mu: 0.2, memory: {linear: 4, cubic: 4}, label: Volterra}
  - {type: flann, label: Functional link}
  - {type: spline, label: Spline}
  - {type: klms, label: Kernel}
metrics: [emse, mse]
runs: 64
samples: 5000
plot: {kind: curves, smooth: 50}
