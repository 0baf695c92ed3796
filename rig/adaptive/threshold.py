"""The chance that a setting reaches an accuracy, learnt from the settings measured so far.

A method works above some signal-to-noise ratio and fails below it. Where that threshold lies and
how sharp it is are unknown, and it may differ between families of settings, such as sample rates.
All three are few enough to be held as a posterior on a grid.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from ppg_rig.recording import Floats

Indices = NDArray[np.intp]

# Steady light over the noise in 1 Hz. Past its ends lie "always" and "never".
_SNR_DB = np.arange(20.0, 161.0)
# From a detector's sharp edge to an error that hardly falls with more light.
_WIDTHS_DB = np.array([0.75, 1.5, 3.0, 6.0])
_WIDTH_PRIOR = np.array([0.3, 0.4, 0.2, 0.1])
_FAMILY_SPREAD_DB = 1.5
# A family's threshold has nothing to do with the others', as when a method refuses its rate.
_ODD_FAMILY_CHANCE = 0.03
# So that one freak result cannot rule a threshold out.
_FREAK_CHANCE = 1e-3

# By width, threshold and ratio.
_REACHES = expit((_SNR_DB - _SNR_DB[:, None]) / _WIDTHS_DB[:, None, None])
_LOG_OUTCOME = np.log(np.stack([1 - _REACHES, _REACHES]) + _FREAK_CHANCE)
# By the threshold that all share, and a family's own.
_NEAR = np.exp(-0.5 * ((_SNR_DB - _SNR_DB[:, None]) / _FAMILY_SPREAD_DB) ** 2)
_OWN = (1 - _ODD_FAMILY_CHANCE) * _NEAR / _NEAR.sum(axis=1, keepdims=True)
_OWN += _ODD_FAMILY_CHANCE / len(_SNR_DB)


def chances(snr_db: Floats, families: Indices, outcomes: Floats) -> Floats:
    """For each setting. `outcomes` is 1 where it reached the accuracy, 0 where it missed, and NaN
    where nothing is known. `families` counts from 0."""
    steps = np.clip(np.round(snr_db - _SNR_DB[0]), 0, len(_SNR_DB) - 1).astype(np.intp)
    # By family, width and the family's own threshold.
    log_likelihood = np.zeros((families.max() + 1, *_REACHES.shape[:2]))
    for index in np.flatnonzero(np.isfinite(outcomes)):
        log_likelihood[families[index]] += _LOG_OUTCOME[int(outcomes[index]), :, :, steps[index]]
    likelihood = np.exp(log_likelihood - log_likelihood.max(axis=(1, 2), keepdims=True)) + 1e-200
    log_evidence = np.log(likelihood @ _OWN.T)
    # What the other families say of the shared threshold is each family's prior.
    log_others = log_evidence.sum(axis=0) - log_evidence + np.log(_WIDTH_PRIOR)[:, None]
    others = np.exp(log_others - log_others.max(axis=(1, 2), keepdims=True))
    posterior = (others @ _OWN * likelihood).reshape(len(likelihood), -1)
    posterior /= posterior.sum(axis=1, keepdims=True)
    return np.asarray((posterior @ _REACHES.reshape(-1, len(_SNR_DB)))[families, steps])
