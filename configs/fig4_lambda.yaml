# yaml-language-server: $schema=../docs/config.schema.json
# Not the paper's stated settings: fig4 with GM at lambda 0.995, against RLS at both lambdas.
title: Gaussian noise, with GM at λ = 0.995
plant: lu2016
noise: {type: gaussian, snr_db: [10, 20, 30, 40], snr_reference: unit}  # as in fig4
algorithms:
  - {type: rls, lambda: [0.99, 0.995]}
  - {type: gm, sigma: 0.3, lambda: 0.995}
plot: {kind: curves, panels: snr_db}
store_every: 20
