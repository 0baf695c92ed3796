from dataclasses import astuple, replace

import numpy as np
import pytest
from scipy import signal

from ppg_rig.codecs.encoder import Encoder, sensor_samples
from ppg_rig.codecs.fidelity import feature_errors
from ppg_rig.codecs.header import read_header
from ppg_rig.codecs.model_messages import Kind
from ppg_rig.codecs.stream import compress, expand, join
from ppg_rig.codecs.table import find_codec, open_receiver
from ppg_rig.codecs.trial import try_codec
from ppg_rig.errors import InputError
from ppg_rig.files import read_recording
from ppg_rig.recording import Recording
from support.pulses import joined, of_kind, pulse, round_trip

BOTH = pytest.mark.parametrize("codec", ["template", "de"])


def worst_pct(errors):
    return max(errors.each_pct)


def peak_intervals_s(ppg, rate_hz=125):
    return np.diff(signal.find_peaks(ppg, prominence=np.ptp(ppg) / 2)[0]) / rate_hz


def changing_shape():
    one, other = pulse(90, reflected_wave=0.1), pulse(90, reflected_wave=0.75)
    return joined(one, other, one)


@BOTH
@pytest.mark.parametrize("rate_hz", [8, 16, 24.9, 99.9, 125, 512, 4096])
def test_raw_inverted_counts_keep_their_features_at_every_rate(codec, rate_hz):
    clean = pulse(62, rate_hz)
    counts = replace(clean, ppg=np.round(500_000 - 2000 * clean.ppg))
    trial = try_codec(counts, codec)
    assert len(trial.rebuilt.ppg) == len(counts.ppg)
    # At 8 Hz a systole is little more than one sample, and its width is noisy in the original.
    assert worst_pct(trial.errors) < (10 if rate_hz == 8 else 4)
    assert trial.errors.shape_correlation > 0.99
    assert trial.total_bytes < 80


@pytest.mark.parametrize("heart_bpm", [35, 60, 120, 190])
def test_the_rebuilt_rate_is_the_true_one(heart_bpm):
    rebuilt = round_trip(pulse(60, heart_bpm=heart_bpm), "template:tight")
    assert 60 / peak_intervals_s(rebuilt.ppg).mean() == pytest.approx(heart_bpm, rel=0.015)


@pytest.mark.parametrize("heart_bpm", [50, 70])
def test_a_tall_dicrotic_wave_is_not_counted_as_a_beat(heart_bpm):
    ages_s = np.arange(120 * 125) / 125 % (60 / heart_bpm)
    humps = ages_s / 0.1 * np.exp(1 - ages_s / 0.1), np.exp(-(((ages_s - 0.45) / 0.1) ** 2))
    messages = compress(joined(humps[0] ** 2 + 0.55 * humps[1]), "template:tight")
    assert not of_kind(messages, Kind.NO_PULSE)
    rebuilt = expand(join(messages)).recording.ppg
    intervals_s = np.diff(signal.find_peaks(rebuilt, prominence=0.7)[0]) / 125
    assert 60 / intervals_s.mean() == pytest.approx(heart_bpm, rel=0.02)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_height_comes_back_in_the_input_s_units(scale):
    clean = pulse(30)
    assert try_codec(replace(clean, ppg=scale * clean.ppg), "template").errors.height_pct < 4


def test_a_jump_in_gain_and_a_change_of_polarity_are_followed():
    clean = pulse(60).ppg
    rebuilt = round_trip(joined(clean, 100 * clean, -clean / 100)).ppg.reshape(3, -1)
    for part, gain in zip(rebuilt, (1, 100, -0.01), strict=True):
        late = slice(35 * 125, 55 * 125)
        errors = feature_errors(joined(gain * clean[late]), joined(part[late]))
        assert worst_pct(errors) < 5


def test_looser_levels_send_less_and_keep_less():
    steps = joined(*(pulse(20, heart_bpm=60 + 3 * k).ppg * 1.05**k for k in range(12)))
    tight, moderate, loose = (
        try_codec(steps, f"template:{level}") for level in ("tight", "moderate", "loose")
    )
    assert tight.total_bytes > moderate.total_bytes > loose.total_bytes
    assert tight.errors.hr_pct < moderate.errors.hr_pct < loose.errors.hr_pct


def test_a_steady_pulse_sends_one_byte_a_minute():
    steady = pulse(600, sinus_arrhythmia=0.01, slow_rate_drift=0, breathing_height=0)
    messages = compress(steady, "template:loose")
    times_s = [message.after_samples / 125 for message in messages[1:]]
    assert np.diff(times_s).max() == 60
    hellos = of_kind(messages, Kind.HELLO)
    assert len(hellos) >= 6
    assert {len(hello.data) for hello in hellos} == {1}


@pytest.mark.parametrize("depth", [0.02, 0.1])
def test_the_rebuilt_beats_spread_as_the_true_ones_do(depth):
    original = pulse(240, sinus_arrhythmia=depth, slow_rate_drift=0, beat_jitter_s=0)
    rebuilt = round_trip(original, "template:tight").ppg[120 * 125 :]
    # The spread is sent in steps of a factor of 1.4.
    assert 0.7 < peak_intervals_s(rebuilt).std() / np.diff(original.labels.beats_s).std() < 1.4


def test_lf_hf_tells_slow_breathing_from_fast():
    def sent_ratio(breaths_per_min):
        original = pulse(200, breaths_per_min=breaths_per_min, slow_rate_drift=0)
        code = of_kind(compress(original, "template"), Kind.VARIABILITY)[-1].data[1] & 15
        return 2 ** (code / 2 - 4)

    assert sent_ratio(6) > 4
    assert sent_ratio(15) < 1 / 4


def test_template_selects_a_shape_that_returns_and_de_learns_it_again():
    template, de = (compress(changing_shape(), codec) for codec in ("template", "de"))
    late = 180 * 125
    assert any(m.after_samples > late for m in of_kind(template, Kind.SELECT))
    assert not any(m.after_samples > late for m in of_kind(template, Kind.MEAN_PULSE))
    assert any(m.after_samples > late for m in of_kind(de, Kind.MEAN_PULSE))
    for messages, answer_bytes in ((template, 1), (de, 23)):
        answers = [len(message.data) for message in messages if message.to_sensor]
        assert answers == [answer_bytes] * len(of_kind(messages, Kind.MEAN_PULSE))


@BOTH
def test_a_new_shape_is_followed(codec):
    original = changing_shape()
    middle = slice(140 * 125, 180 * 125)
    rebuilt = joined(round_trip(original, f"{codec}:tight").ppg[middle])
    assert feature_errors(joined(original.ppg[middle]), rebuilt).shape_correlation > 0.985
    assert feature_errors(joined(original.ppg[:5000]), rebuilt).shape_correlation < 0.97


@BOTH
def test_a_whole_buffer_comes_back_sample_for_sample(codec):
    original = pulse(30, breathing_baseline=0, baseline_drift=0)
    messages = compress(original, replace(find_codec(codec), whole_buffer=True))
    assert len(of_kind(messages, Kind.SAMPLES)) == 2
    rebuilt, buffer = expand(join(messages)).recording.ppg, slice(125, 625)
    assert np.corrcoef(rebuilt[buffer], original.ppg[buffer])[0, 1] > 0.995
    assert np.ptp(rebuilt[buffer]) == pytest.approx(np.ptp(original.ppg[buffer]), rel=0.05)


NO_PULSE = {
    "flat": lambda n: np.full(n, 0.3),
    "lost": lambda n: np.full(n, np.nan),
    "faint noise": lambda n: 0.01 * np.random.default_rng(1).normal(size=n),
    "loud noise": lambda n: np.random.default_rng(2).normal(size=n),
    "breathing": lambda n: np.sin(2 * np.pi * 0.25 * np.arange(n) / 125),
    "tremor": lambda n: np.sin(2 * np.pi * 7 * np.arange(n) / 125),
}


@pytest.mark.parametrize("filler", NO_PULSE)
def test_no_pulse_is_drawn_where_there_was_none(filler):
    gap = NO_PULSE[filler](130 * 125)
    rebuilt = round_trip(joined(pulse(30), gap, pulse(30))).ppg
    assert not rebuilt[30 * 125 : 160 * 125].any()
    for seconds in (rebuilt[: 30 * 125], rebuilt[165 * 125 :]):
        assert np.ptp(seconds.reshape(-1, 625), axis=1).min() > 0.8
    assert not round_trip(joined(gap)).ppg.any()


def test_an_irregular_heart_is_still_a_pulse():
    rebuilt = round_trip(pulse(120, heart_bpm=90, beat_jitter_s=0.09)).ppg
    assert np.ptp(rebuilt.reshape(-1, 625), axis=1).min() > 0.5


@BOTH
def test_later_samples_change_no_earlier_message(codec):
    def first_40_s(recording):
        messages = compress(recording, f"{codec}:tight")[:-1]
        return [message for message in messages if message.after_samples <= 40 * 125]

    start = pulse(40)
    assert first_40_s(start) == first_40_s(joined(start, 50 * pulse(40, heart_bpm=130).ppg))


def test_a_sensor_that_nobody_answers_backs_off():
    codec, recording = find_codec("de:loose"), pulse(600)
    messages = [None, *Encoder(codec, 125).run(sensor_samples(recording, codec))]
    buffers = [message.after_samples // 625 - 1 for message in of_kind(messages, Kind.MEAN_PULSE)]
    assert buffers == [0, 1, 3, 7, 15, 31, 63]


def over_a_link(recording, codec_name, is_lost):
    codec = find_codec(codec_name)
    encoder = Encoder(codec, recording.rate_hz)
    receiver = open_receiver(read_header(encoder.header))
    missed = False
    for message in encoder.run(sensor_samples(recording, codec)):
        time_s = message.after_samples / recording.rate_hz
        if is_lost(time_s):
            missed = True
            continue
        if missed:
            receiver.note_loss()
        missed = False
        receiver.accept(message.data, time_s)
        for answer in receiver.answer():
            if not is_lost(time_s):
                encoder.receive(answer)
    return receiver.waveform(len(recording.ppg))


@BOTH
@pytest.mark.parametrize("outage_s", [(0, 6), (0, 100), (20, 210)])
def test_the_receiver_gets_back_in_step_after_an_outage(codec, outage_s):
    other = 20 * pulse(330, heart_bpm=110, reflected_wave=0.75).ppg
    original = joined(pulse(30), other)
    rebuilt = over_a_link(original, codec, lambda time_s: outage_s[0] <= time_s < outage_s[1])
    late = slice(290 * 125, None)
    errors = feature_errors(joined(original.ppg[late]), joined(rebuilt[late]))
    assert worst_pct(errors) < 5
    assert errors.shape_correlation > 0.98


def test_nothing_is_drawn_for_a_sensor_that_has_gone_silent():
    rebuilt = over_a_link(pulse(200), "template", lambda time_s: time_s > 5)
    assert np.isfinite(rebuilt[: 120 * 125]).all()
    assert np.isnan(rebuilt[120 * 125 :]).all()


@BOTH
def test_a_live_receiver_takes_whatever_survives_heavy_loss(codec):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        rebuilt = over_a_link(changing_shape(), f"{codec}:tight", lambda _, r=rng: r.random() < 0.4)
        assert 0.7 < np.ptp(rebuilt[-1250:]) < 1.4


@BOTH
def test_the_encoder_fits_a_small_sensor(codec):
    assert Encoder(find_codec(codec), 4096).state_bytes < 10_000


@pytest.mark.parametrize(
    ("recording", "cause"),
    [
        (Recording("slow", 4, np.zeros(400)), "8 Hz to 4096 Hz"),
        (Recording("short", 125, np.zeros(200)), "3 s or more"),
        (Recording("uneven", 10, np.zeros(99), times_s=np.arange(99.0) ** 0.5), "evenly spaced"),
    ],
)
def test_input_that_no_sensor_would_give_is_refused(recording, cause):
    with pytest.raises(InputError, match=cause):
        compress(recording, "template")


def test_intensive_care_recordings_meet_the_published_figures(data_dir):
    recordings = [read_recording(path) for path in data_dir.glob("bidmc/*_Signals.csv")]
    targets = {
        "template:tight": (400, 4),
        "template:moderate": (800, 5.5),
        "template:loose": (1500, 8),
        "de:moderate": (270, 6),
    }
    for codec, (least_ratio, most_pct) in targets.items():
        trials = [try_codec(recording, codec) for recording in recordings]
        raw_bytes = 2 * sum(len(recording.ppg) for recording in recordings)
        *errors_pct, correlation = np.mean([astuple(trial.errors) for trial in trials], axis=0)
        assert raw_bytes / sum(trial.total_bytes for trial in trials) >= least_ratio
        assert max(errors_pct) <= most_pct
        assert correlation >= 0.985
