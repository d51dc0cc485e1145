import numpy as np
import pytest
from scipy.special import softmax

from ecg_train.data.targets import KINDS
from ecg_train.fitting.calibration import calibrated, fit_calibration, fold_into
from ecg_train.fitting.layers import SCORES, load_keras
from ecg_train.fitting.network import predict
from ecg_train.recipe import find_recipe
from ecg_train.scoring.metrics import calibration_error


def scores_and_labels(temperature, offsets=0):
    """The labels are drawn with the probabilities that this temperature and these offsets would recover."""
    random = np.random.default_rng(0)
    logits = random.normal(0, 1.5, (20_000, len(KINDS)))
    labels = (logits + random.gumbel(size=logits.shape)).argmax(1)
    return softmax(temperature * logits - offsets, 1).astype(np.float32), labels


@pytest.mark.parametrize("temperature", [0.5, 1, 2.5])
def test_a_known_temperature_is_recovered(temperature):
    scores, labels = scores_and_labels(temperature)
    offsets, fitted = fit_calibration(scores, labels, {})
    assert not offsets.any()
    assert fitted == pytest.approx(temperature, rel=0.03)
    after = calibrated(scores, offsets, fitted)
    assert calibration_error(after.max(1), after.argmax(1) == labels) < 1.5


def test_the_temperature_is_fitted_after_the_caution_is_taken_off():
    expected = np.array([0, -2, -3, 0, 0, 0])
    offsets, temperature = fit_calibration(*scores_and_labels(1.5, expected), {"S": 2, "V": 3})
    np.testing.assert_array_equal(offsets, expected)
    assert temperature == pytest.approx(1.5, rel=0.03)


def test_caution_turns_only_a_narrow_call_into_n():
    scores = np.array([[0.45, 0.55, 0, 0, 0], [0.45, 0, 0.55, 0, 0], [0.4, 0.6, 0, 0, 0], [0.45, 0, 0, 0.55, 0]])
    fitted = fit_calibration(scores, np.array([0, 2, 1, 4]), {"S": 0.25, "V": 0.25})  # the last label has a score of 0
    after = calibrated(scores, *fitted)
    assert after.argmax(1).tolist() == [0, 0, 1, 3]
    np.testing.assert_allclose(after.sum(1), 1)


def test_a_folded_network_gives_the_calibrated_scores_and_the_same_rhythm():
    load_keras().utils.set_random_seed(0)
    recipe, random, kinds = find_recipe("default"), np.random.default_rng(0), len(KINDS)
    network = recipe.build()
    weights, bias = network.get_layer(SCORES).get_weights()
    network.get_layer(SCORES).set_weights([weights, random.normal(size=bias.shape)])  # a new layer's bias is 0
    values = random.normal(size=(50, recipe.front_end.size)).astype(np.float32)
    fitted = np.array([0, -0.25, -0.5, 0, 0, 0]), 1.7
    before = predict(network, values)
    fold_into(network, *fitted)
    after = predict(network, values)
    np.testing.assert_allclose(after[:, :kinds], calibrated(before[:, :kinds], *fitted), atol=1e-5)
    np.testing.assert_array_equal(after[:, kinds:], before[:, kinds:])
