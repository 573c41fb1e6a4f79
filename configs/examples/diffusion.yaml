# sovgm run diffusion.yaml --plugin diffusion.py
title: Diffusion LMS where three of eight nodes have impulses
task: network
memory: {linear: 4}
algorithms:
  - {type: diffusion, label: Diffusion LMS}
  - {type: robustdiffusion, label: With the Geman-McClure weight}
metrics: [nmsd, emse]
runs: 50
samples: 1200
