"""Light into FIFO words, with the noise that the datasheet documents."""

import numpy as np

from ppg_rig.recording import Floats
from ppg_rig.sim.chip.config import DIRECT_AMBIENT, ChipConfig
from ppg_rig.sim.chip.scene import Scene

_ELECTRON_C = 1.602e-19
_LARGEST_COUNT = 524287
# Kit logs: the first sample stops near 58,000 counts and the second near 91,400.
_FIRST_CEILING_COUNTS, _CEILING_STEP_COUNTS = 58_000, 33_400
_SECOND_PHOTODIODE_SHARE = 0.8  # assumed


def convert(
    config: ChipConfig,
    scene: Scene,
    times_s: Floats,
    earlier_frames: int,
    led_share: float,
    rng: np.random.Generator,
) -> bytes:
    """The words for frames at these times, a whole number of averages of them.

    `led_share` is the share of their set current that the LEDs really get.
    """
    amps_per_amp = scene.photocurrent_per_led_current(times_s)
    ceiling = _FIRST_CEILING_COUNTS + _CEILING_STEP_COUNTS * (
        earlier_frames + np.arange(len(times_s))
    )
    ceiling = np.minimum(ceiling + config.offset_counts, _LARGEST_COUNT)
    slots = config.slots
    words = np.empty((len(times_s) // config.averages, len(slots), config.channels), ">u4")
    for slot, code in enumerate(slots):
        for channel in range(config.channels):
            light_a = amps_per_amp * (config.slot_current_a(code) * led_share)
            light_a *= _SECOND_PHOTODIODE_SHARE if channel else 1.0
            if code == DIRECT_AMBIENT:
                light_a += scene.ambient_a
            light_a += _noise_a(config, channel, light_a) * rng.standard_normal(len(light_a))
            counts = np.clip(
                light_a / config.amps_per_count(channel) + config.offset_counts, 0, ceiling
            )
            counts = np.rint(counts.reshape(-1, config.averages).mean(axis=1))
            words[:, slot, channel] = counts + ((1 + slot + 6 * channel) << 19)
    return words.reshape(-1, 1).view(np.uint8)[:, 1:].tobytes()


def _noise_a(config: ChipConfig, channel: int, light_a: Floats) -> Floats:
    """Dark, shot-like and LED-driver noise, fitted to the datasheet's SNR plot."""
    variance = (
        config.dark_noise_a(channel) ** 2
        + 5 * _ELECTRON_C * light_a / config.integration_s
        + (8e-5 * light_a) ** 2 * 14.8e-6 / config.integration_s
    )
    return np.sqrt(variance / config.pulses)
