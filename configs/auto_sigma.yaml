# yaml-language-server: $schema=../docs/config.schema.json
# Not in the paper: a sigma that follows the error, in the noise of fig6 and in Gaussian noise.
title: A sigma that tunes itself
plant: lu2016
lambda: 0.99
cases:
  - noise: {type: stable, alpha: 1.25, gamma: 1/15, gamma_is: scale}
  - noise: {type: gaussian, snr_db: 25, snr_reference: unit}
algorithms:
  - {type: rls}
  - {type: gm, sigma: [0.3, auto]}
plot: {kind: curves, panels: noise}
store_every: 5
