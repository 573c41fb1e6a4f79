# sovgm run equalisation.yaml --plugin equalisation.py
title: Channel equalisation
task: {type: equalisation, spread: [2.9, 3.5]}
memory: {linear: 11}
algorithms: [{type: lms, mu: 0.05}, rls]
runs: 100
samples: 1500
