# sovgm run widely_linear.yaml --plugin widely_linear.py
title: Widely linear against plain LMS on non-circular input
task: imbalance
noise: {type: gaussian, variance: 0.001}
memory: {linear: 3}
algorithms:
  - {type: lms, mu: 0.02, label: Complex LMS}
  - {type: widelylinear, mu: 0.02, label: Widely linear LMS}
metrics: [emse]
plot: {smooth: 10}
runs: 50
samples: 3000
