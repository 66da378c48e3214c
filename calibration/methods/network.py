"""A network with one hidden layer of tanh neurons and a linear output, trained by conjugate gradients."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from calibration.trial import Floats

NEURONS = 6
EPOCHS = 2000
PATIENCE = 50  # training ends once this many epochs have cut the loss by less than PROGRESS
PROGRESS = 0.005


@dataclass(frozen=True, eq=False)
class Network:
    hidden: Floats  # a row for each input, then the bias
    output: Floats
    offset: float

    def __call__(self, inputs: Floats) -> Floats:
        return np.tanh(inputs @ self.hidden[:-1] + self.hidden[-1]) @ self.output + self.offset


class _Stalled(Exception):
    """SciPy 1.10 has no other way for a callback to end a search."""


def _unpack(weights: Floats) -> Network:
    return Network(weights[: -NEURONS - 1].reshape(-1, NEURONS), weights[-NEURONS - 1 : -1], float(weights[-1]))


def loss(weights: Floats, columns: Floats, target: Floats, decay: Floats) -> tuple[float, Floats]:
    """Mean squared error plus weight decay, and its gradient. `columns` is inputs, then ones, by samples."""
    network = _unpack(weights)
    firing = np.tanh(network.hidden.T @ columns)
    error = network.output @ firing + network.offset - target
    slope = error * (2 / len(target))
    hidden = (columns @ ((1 - firing * firing) * slope).T) * network.output
    gradient = np.concatenate([hidden.ravel(), firing @ slope, [slope.sum()]]) + 2 * decay * weights
    return float(error @ error / len(target) + decay @ weights**2), gradient


def train(inputs: Floats, target: Floats, input_decay: Floats, output_decay: float, seed: int) -> Network:
    """For inputs and a target in -1 to 1. `input_decay` is the penalty on each input's squared weights."""
    columns = np.vstack([inputs.T, np.ones(len(inputs))])
    decay = np.concatenate([np.repeat([*input_decay, 0], NEURONS), np.full(NEURONS, output_decay), [0]])
    # RandomState's stream, unlike a Generator's, is the same in every NumPy.
    weights = np.random.RandomState(seed).uniform(-1, 1, len(decay))
    weights[: inputs.shape[1] * NEURONS] /= np.sqrt(inputs.shape[1])
    weights[-NEURONS - 1 :] *= 0.1
    checkpoint, epochs = np.inf, 0

    def after_epoch(now: Floats) -> None:
        nonlocal weights, checkpoint, epochs
        weights, epochs = now.copy(), epochs + 1
        if epochs % PATIENCE == 0:
            value = loss(now, columns, target, decay)[0]
            if value > (1 - PROGRESS) * checkpoint:
                raise _Stalled
            checkpoint = value

    try:
        limits = {"maxiter": EPOCHS, "gtol": 1e-8}
        optimize.minimize(loss, weights, (columns, target, decay), "CG", True, callback=after_epoch, options=limits)
    except _Stalled:
        return _unpack(weights)
    return _unpack(weights)
