import json
from pathlib import Path

import numpy as np
import pytest
from oracle import regressors
from scipy import integrate, stats
from scipy.io import wavfile
from support import PLANT, ROOT, contents, rows, signals

import sovgm
from sovgm.fitting.reweighting import EFFICIENT_SIGMA

DATA = ROOT.parent / "shared" / "data"
measured = pytest.mark.skipif(not DATA.is_dir(), reason="the measured recordings are not here")


@pytest.fixture
def fit(command):
    """Fit signals or a file, and return fit.json with what was printed."""

    def run(data, options="--memory 4"):
        if not isinstance(data, str):
            np.save("r.npy", np.column_stack(data))
            data = "r.npy"
        printed = command(f"fit {data} {options} --out fit").output
        return json.loads(Path("fit/fit.json").read_text()) | {"printed": printed}

    return run


def kernels(record):
    return record["linear"] + record["quadratic"]


def test_the_files_agree_with_each_other(fit):
    x, d = signals(2000, outliers=0.03)
    record = fit((x, d))
    assert set(contents("fit")) == {"model.npz", "kernels.csv", "fit.json", "fit.png"}
    np.testing.assert_allclose(kernels(record), PLANT, atol=0.003)
    listed = [float(row["coefficient"]) for row in rows(Path("fit/kernels.csv").read_text())]
    np.testing.assert_allclose(listed, [*kernels(record), record["offset"]], rtol=1e-10)
    error = (d - regressors(x, 4) @ kernels(record) - record["offset"])[1500:]
    assert record["nmse_db"] == pytest.approx(10 * np.log10(np.mean(error**2) / d[1500:].var()))
    spoilt = np.abs(d - regressors(x, 4) @ PLANT)[3:1500] > 0.1
    assert record["discounted_samples"] == pytest.approx(spoilt.sum(), abs=1)
    assert record["samples"] == 2000


def test_a_fitted_model_goes_on_adapting(fit):
    x, d = signals(2000, outliers=0.03)
    fit((x[:1000], d[:1000]), "--memory 4 --holdout 0")
    step = sovgm.VolterraFilter.load("fit/model.npz", backend="numpy").adapt(x[1000:], d[1000:])
    assert np.median(np.abs(step.error[:20])) < 0.02


def test_kernels_are_in_the_recordings_units(fit):
    x = 500 + 20 * signals(1000)[0]
    record = fit((x, 1e-6 * (regressors(x, 4) @ PLANT + 7e4)))
    np.testing.assert_allclose(np.array(kernels(record)) * 1e6, PLANT, atol=1e-3)
    assert record["offset"] == pytest.approx(0.07, rel=1e-4)


@pytest.mark.parametrize("spike_in", [0, 1], ids=["input", "output"])
@pytest.mark.parametrize("count", [1, 7])
def test_outliers_in_the_first_samples(fit, spike_in, count):
    data = signals(1000)
    data[spike_in][[6, 0, 3, 4, 9, 10, 15][:count]] = [1e4, 1e3, -2e3, 500, -700, 900, 3e3][:count]
    np.testing.assert_allclose(kernels(fit(data)), PLANT, atol=0.005)


@pytest.mark.parametrize("hiss", [0, 1e-6])
def test_a_recording_that_is_mostly_silence(fit, hiss):
    loud = np.arange(4000) % 1000 < 80
    x = signals(4000)[0] * np.where(loud, 1, hiss)
    d = regressors(x, 4) @ PLANT + 0.05 * x**3 + hiss * signals(4000, seed=1)[0]
    assert fit((x, d))["nmse_db"] < -20  # the cubic term leaves about -28 dB


@pytest.mark.parametrize("algorithm", ["gm --sigma 0.3", "rlm", "rlpn --set p=1", "rmcc"])
def test_every_robust_algorithm(fit, algorithm):
    record = fit(signals(2000, outliers=0.03), f"--memory 4 --algorithm {algorithm}")
    np.testing.assert_allclose(kernels(record), PLANT, atol=0.05)


def test_rls_is_least_squares(fit):
    x, d = signals(1000, outliers=0.03)
    record = fit((x, d), "--memory 4 --algorithm rls --holdout 0")
    solved = np.linalg.lstsq(np.c_[regressors(x, 4), np.ones(1000)][3:], d[3:], rcond=None)[0]
    np.testing.assert_allclose([*kernels(record), record["offset"]], solved, atol=1e-6)
    assert record["nmse_db"] is None


def test_forgetting_follows_a_change(fit):
    x, d = signals(3000)
    d[1700:] *= -1
    record = fit((x, d), "--memory 4 --forgetting 0.99")
    np.testing.assert_allclose(kernels(record), -PLANT, atol=0.01)


def test_gaps_do_not_shift_time(fit):
    x, d = signals(1000)
    x[[50, 900]] = d[[0, 200, 950]] = np.nan
    record = fit((x, d))
    assert (record["samples"], record["missing_inputs"], record["missing_outputs"]) == (1000, 2, 3)
    assert record["nmse_db"] < -45


@pytest.mark.parametrize("files", ["r.npy", "x.npy d.npy"])
def test_it_scores_on_the_validation_columns(fit, files):
    (x, d), (other_x, other_d) = signals(500), signals(500, seed=1)
    np.save("r.npy", np.c_[x, d, other_x, -other_d])
    np.save("x.npy", np.c_[x, x, other_x, x])
    np.save("d.npy", np.c_[d, d, d, -other_d])
    record = fit(files, "--memory 4 --input 1 --output 2 --validate 3 4")
    error = (-other_d - regressors(other_x, 4) @ PLANT)[3:]
    expected = 10 * np.log10(np.mean(error**2) / other_d[3:].var())
    assert record["nmse_db"] == pytest.approx(expected, abs=0.01)


def test_a_full_scale_int16_wav(fit):
    x = np.random.default_rng(0).integers(-32768, 32768, 4000)
    d = regressors(x / 32768, 4) @ PLANT
    wavfile.write("r.wav", 8000, np.c_[x, d * 32767 / np.abs(d).max()].round().astype(np.int16))
    assert fit("r.wav")["nmse_db"] < -80


def test_it_says_when_second_order_does_not_help(fit):
    x, d = signals(1000, noise=0.1)
    assert "does not help" not in fit((x, d))["printed"]
    assert "does not help" in fit((x, d - regressors(x, 4) @ PLANT + x))["printed"]


def test_it_says_when_the_input_is_poor(fit):
    x = np.sign(signals(1000)[0])
    record = fit((x, regressors(x, 4) @ PLANT))
    assert "cannot identify" in record["printed"]
    assert record["nmse_db"] < -80


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--memory 0", "--memory: found '0'"),
        ("--memory 40", "usable training samples"),
        ("--memory 2 --holdout 1", "--holdout: found '1'"),
        ("--memory 2 --algorithm rls --sigma 1", "unknown setting of rls"),
        ("--memory 2 --out r.npy", "is a file"),
        ("--memory 2 --input 3", "constant in the training samples"),
    ],
)
def test_a_bad_request(command, options, message):
    np.save("r.npy", np.c_[(*signals(200), np.ones(200))])
    options += "" if "--input" in options else " --input 1"
    assert message in command(f"fit r.npy --output 2 {options}", status=2).stderr
    assert list(contents(".")) == ["r.npy"]


def test_the_batch_sigma_is_95_percent_efficient():
    def mean(function):
        return integrate.quad(lambda e: function(e) * stats.norm.pdf(e), -12, 12)[0]

    def score(e):
        return e / (1 + (e / EFFICIENT_SIGMA) ** 2) ** 2

    efficiency = mean(lambda e: e * score(e)) ** 2 / mean(lambda e: score(e) ** 2)
    assert efficiency == pytest.approx(0.95, abs=1e-3)


@measured
def test_the_heat_exchanger(fit):
    path = DATA / "heat_exchanger.csv"
    assert fit(f"'{path}'", "--input q --output th --memory 10")["nmse_db"] <= -14.5
    table, random = np.genfromtxt(path, delimiter=",", names=True), np.random.default_rng(0)
    table["th"][random.choice(3000, 150, replace=False)] += random.normal(0, 50, 150)
    record = fit((table["q"], table["th"]), "--memory 10")
    assert record["nmse_db"] <= -14
    assert record["least_squares_nmse_db"] > 0


@measured
def test_the_cascaded_tanks(fit):
    options = "--input uEst --output yEst --validate uVal yVal --memory 20"
    record = fit(f"'{DATA}/cascaded_tanks.csv'", options)
    assert record["linear_nmse_db"] < record["nmse_db"] < 0
    assert "does not help" in record["printed"]


@measured
def test_the_dc_generator(fit):
    files = f"'{DATA}/dc_generator/x_cc.csv' '{DATA}/dc_generator/y_cc.csv'"
    record = fit(files, "--memory 8 --decimate 500 --holdout 0.5")
    assert record["nmse_db"] < record["linear_nmse_db"] - 4


def test_a_second_output_is_not_dropped_in_silence(command):
    x = np.random.default_rng(0).standard_normal(200)
    np.savetxt("r.txt", np.column_stack([x, 2 * x, 3 * x]), header="a b c", comments="")
    done = command("fit r.txt --input a --output b --output c --memory 1")
    assert "Output: r.txt, c" in done.stdout  # as released
    assert "a model has one output, so only the last --output, c, is fitted" in done.stderr
