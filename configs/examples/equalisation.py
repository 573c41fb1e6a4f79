import numpy as np

import sovgm


@sovgm.task
def equalisation(random, samples, spread=3.1, delay=7, deviation=0.03):
    """Recover binary symbols, `delay` samples late, after a raised-cosine channel."""
    symbols = random.choice([-1.0, 1.0], samples + delay)
    channel = (1 + np.cos(2 * np.pi / spread * np.array([-1, 0, 1]))) / 2
    received = np.convolve(symbols, channel)[delay : delay + samples]
    return {"x": received + deviation * random.standard_normal(samples), "d": symbols[:samples]}
