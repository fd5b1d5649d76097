import numpy as np
import pytest
import torch
from scipy.optimize import least_squares
from scipy.signal import lfilter
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa import stattools
from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen
from statsmodels.tsa.arima.model import ARIMA

from kineseg.nn import (
    ARMA,
    AutoARMA,
    ForwardKinematics,
    LimbAngles,
    acf,
    adf,
    euler_to_matrix,
    ljung_box,
    pacf,
)
from kineseg.nn.order import METHODS, swarm_minimum

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def simulate(count, length, ma=0.4):
    shocks = np.random.default_rng(0).normal(size=(count, length))
    return torch.tensor(5 + lfilter([1, ma], [1, -0.9, 0.5], shocks))


def ragged():
    lengths = [200, 100, 70]
    mask = torch.arange(200) < torch.tensor(lengths)[:, None]
    series = simulate(3, 200).masked_fill(~mask, torch.nan)
    return series, mask, [row[:n].numpy() for row, n in zip(series, lengths, strict=True)]


@pytest.mark.parametrize(("p", "q"), [(0, 0), (2, 0), (0, 2), (2, 1), (1, 2)])
def test_a_ragged_batch_agrees_with_statsmodels(p, q, device):
    series, mask, rows = ragged()
    fit = ARMA(p, q)(series.to(device), mask.to(device))
    compared = 0
    for index, row in enumerate(rows):
        expected, _ = hannan_rissanen(row, p, q, unbiased=False)
        if expected.is_invertible:
            compared += 1
            np.testing.assert_allclose(fit.ar[index].cpu(), expected.ar_params, atol=1e-8)
            np.testing.assert_allclose(fit.ma[index].cpu(), expected.ma_params, atol=1e-8)
            assert fit.variance[index].item() == pytest.approx(expected.sigma2)
    assert compared


def test_statistics_agree_with_statsmodels():
    series, mask, rows = ragged()
    for index, row in enumerate(rows):
        np.testing.assert_allclose(acf(series, 9, mask)[index], stattools.acf(row, nlags=9))
        np.testing.assert_allclose(pacf(series, 9, mask)[index], stattools.pacf(row, 9, "ywm"))
        found = [value[index] for value in ljung_box(series, 9, mask, fitted=2)]
        np.testing.assert_allclose(found, acorr_ljungbox(row, [9], model_df=2).iloc[0], rtol=1e-6)
        for values, alone in ((series, row), (series.cumsum(-1), row.cumsum())):
            found = [value[index] for value in adf(values, 2, mask)]
            expected = stattools.adfuller(alone, 2, autolag=None)[:2]
            np.testing.assert_allclose(found, expected, atol=1e-6)


def test_predictions_and_forecasts_agree_with_statsmodels():
    series, mask, rows = ragged()
    fit = ARMA(2, 1)(series, mask)
    parameters = [fit.mean[1], *fit.ar[1], *fit.ma[1], fit.variance[1]]
    expected = ARIMA(rows[1], order=(2, 0, 1)).filter(np.array(parameters))
    # The Kalman filter starts otherwise, which is forgotten within some steps.
    np.testing.assert_allclose(fit.predict(series, mask)[1, 50:100], expected.predict()[50:], 1e-6)
    forecast, ahead = fit.forecast(series, 6, mask), expected.get_forecast(6)
    np.testing.assert_allclose(forecast.mean[1], ahead.predicted_mean, 1e-6)
    np.testing.assert_allclose(np.c_[forecast.lower[1], forecast.upper[1]], ahead.conf_int(), 1e-6)


def test_refinement_reaches_the_conditional_least_squares_estimate():
    series = simulate(1, 150)[0]
    centred = (series - series.mean()).numpy()
    best = least_squares(lambda c: lfilter([1, -c[0], -c[1]], [1, c[2]], centred)[2:], [0, 0, 0]).x
    fit = ARMA(2, 1, refinements=12)(series)
    np.testing.assert_allclose([*fit.ar, *fit.ma], best, atol=1e-3)


def test_simulated_parameters_are_recovered_in_float32():
    fit = ARMA(2, 1)(simulate(20, 3000).float())
    found = [*fit.ar.mean(0), *fit.ma.mean(0), fit.variance.mean(), fit.mean.mean()]
    np.testing.assert_allclose(found, [0.9, -0.5, 0.4, 1, 5], atol=0.03)


@pytest.mark.parametrize("length", [1, 3, 60])
@pytest.mark.parametrize("slope", [0, 1])
def test_degenerate_series_give_finite_results_and_gradients(length, slope):
    series = (170.3 + slope * torch.arange(length)).requires_grad_()
    fit = ARMA(3, 2, refinements=1)(series)
    outputs = [
        *fit,
        fit.residuals(series),
        *fit.forecast(series, 3),
        pacf(series, 4),
        *adf(series, 1),
    ]
    total = sum(output.sum() for output in outputs)
    total.backward()
    assert total.isfinite()
    assert series.grad.isfinite().all()


def test_gradcheck_from_joint_rotations_to_the_residual():
    parents = [-1, 0, 1, 0, 3, 4, 0, 6, 7, 1, 9, 10, 1, 12, 13]
    kinematics = ForwardKinematics(parents, torch.randn(15, 3))

    def residuals(angles):
        limbs = LimbAngles()(kinematics(euler_to_matrix(angles, "ZXY"))).T
        return ARMA(2, 1, refinements=1)(limbs).residuals(limbs)

    angles = torch.randn(40, 15, 3, dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(residuals, angles, fast_mode=True)


@pytest.mark.parametrize("method", METHODS)
def test_order_selection_explains_an_ar2_whatever_the_batch(method):
    series = simulate(12, 400, ma=0)
    fit, orders = AutoARMA(method, max_order=3)(series)
    assert fit.variance.mean() == pytest.approx(1, abs=0.08)
    assert method == "swarm" or orders.mode(0).values.tolist() == [2, 0]
    assert torch.equal(AutoARMA(method, max_order=3)(series[5])[1], orders[5])


def test_the_swarm_finds_the_bottom_of_a_bowl():
    grid = torch.cartesian_prod(torch.arange(6.0), torch.arange(6.0))
    assert swarm_minimum(torch.cdist(grid, grid), 6).tolist() == list(range(36))


def test_stays_on_its_device(fake_device):
    series = torch.empty(3, 30, device=fake_device)
    fit = ARMA(2, 1, refinements=1)(series)
    outputs = [*fit.forecast(series, 2), *adf(series, 1), pacf(series, 3)]
    outputs += [AutoARMA(method, 1)(series)[1] for method in METHODS]
    assert {output.device for output in outputs} == {fake_device}
