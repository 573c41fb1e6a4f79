# yaml-language-server: $schema=../docs/config.schema.json
# The paper's last figure (labelled fig6, printed as Fig. 5): NMSD in alpha-stable noise.
name: fig6
title: NMSD in alpha-stable noise
plant: lu2016
input: {type: white}
# The text defines gamma as a dispersion, but Table III reproduces only with gamma as a scale,
# which is how the first author's noise generator uses it.
noise: {type: stable, alpha: 1.25, gamma: 1/15, gamma_is: scale}
lambda: 0.99
# The paper gives no settings for RLM and RLpN: these are our choices.
algorithms:
  - {type: rls}
  - {type: rlm}
  - {type: rlpn, p: 1.2}
  - {type: gm, sigma: 0.3}
runs: 300
samples: 3000
steady_state: 500  # the last samples, averaged
seed: 1
plot: {run_times: true}
