# yaml-language-server: $schema=../docs/config.schema.json
# Not the paper's stated settings: fig6 with GM at lambda 0.995, against baselines at both lambdas.
title: Alpha-stable noise, with GM at λ = 0.995
plant: lu2016
noise: {type: stable, alpha: 1.25, gamma: 1/15, gamma_is: scale}  # as in fig6
algorithms:
  - {type: rls}
  - {type: rlm}
  - {type: rlpn, p: 1.2}
  - {type: gm, sigma: 0.3, lambda: 0.995}
cases:
  - {label: baselines at λ = 0.99, lambda: 0.99}
  - {label: all at λ = 0.995, lambda: 0.995}
plot: {kind: curves, panels: case}
store_every: 20
