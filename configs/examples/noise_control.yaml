# sovgm run noise_control.yaml
# Filtered-x control of impulsive noise through a nonlinear primary path.
title: Volterra noise control on impulsive noise
task: {type: noise_control, secondary_path: [0, 0, 1, 0.5]}
plant:
  type: chain
  stages:
    - {linear: [0, 0, 0, 1, -0.3, 0.2]}
    - {polynomial: [1, 0.08]}
input: {type: stable, alpha: 1.7, gamma: 0.3, gamma_is: scale}
noise: {type: gaussian, variance: 1e-4}
memory: {linear: 10, quadratic: 6}
algorithms:
  - {type: nlms, mu: 0.1}
  - {type: gm, sigma: auto, update: nlms, mu: 0.1}
  - {type: rls, lambda: 0.999, zeta: 100}
  - {type: gm, sigma: auto, lambda: 0.999, zeta: 100}
metrics: [anr]
runs: 48
samples: 12000
