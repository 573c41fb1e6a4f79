"""Each task's keys, and the errors of one run of LMS on it, given the input and the noise."""

import numpy as np
from oracle import descend, regressors
from scipy.signal import lfilter

KERNELS = {"linear": [1, -0.5], "quadratic": [0.3, 0, 0.2]}
H = np.array([*KERNELS["linear"], *KERNELS["quadratic"]])
MU = 0.01


def identification():
    def errors(x, noise):
        return descend(x, regressors(x, 2) @ H + noise, 2, "unweighted", "lms", mu=MU)[0]

    return {"task": "identification", "plant": KERNELS}, errors


def prediction():
    def errors(x, noise):
        return descend((x + noise)[:-3], (x + noise)[3:], 2, "unweighted", "lms", mu=MU)[0]

    return {"task": {"type": "prediction", "horizon": 3}}, errors


def noise_control(modified=False):
    path, estimate = [0, 0.8, 0.3], [0, 1, 0.2]

    def errors(x, noise):
        U, h, y, heard = regressors(x, 2), np.zeros(len(H)), np.zeros(len(x)), []
        for n, filtered in enumerate(lfilter(estimate, 1, U, axis=0)):
            y[n] = U[n] @ h
            heard.append(e := U[n] @ H + noise[n] - lfilter(path, 1, y)[n])
            if modified:
                e = e + lfilter(estimate, 1, y)[n] - filtered @ h
            h = h + MU * e * filtered
        return np.array(heard)

    task = {"type": "noise_control", "secondary_path": path, "estimate": estimate}
    return {"task": task | {"modified": modified}, "plant": KERNELS}, errors


def recording():
    measured = np.random.default_rng(0).standard_normal((2, 300))
    np.save("recording.npy", measured.T)

    def errors(x, noise):
        x, d = measured[:, : len(noise)]
        return descend(x, d + noise, 2, "unweighted", "lms", mu=MU)[0]

    return {"task": {"type": "recording", "input": "recording.npy"}}, errors
