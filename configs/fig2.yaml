# yaml-language-server: $schema=../docs/config.schema.json
# Fig. 2: the derivative of each loss. Both fall back to zero, so an outlier has little effect.
title: Score functions
scores:
  - {type: gm, sigma: 1}
  - {type: hampel, thresholds: [0.6, 1.3, 1.8]}
max_error: 4
