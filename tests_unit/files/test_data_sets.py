import edfio
import h5py
import numpy as np
import pytest
import wfdb
from scipy.io import savemat

from ppg_rig.errors import InputError
from ppg_rig.files import ReadOptions, read_recording
from support.logs import table

TIMES_S = np.arange(2500) / 125
PULSE = np.sin(2 * np.pi * 1.25 * TIMES_S)
BEATS_S = np.arange(0.4, 20, 0.8)
ECG = np.exp(-(((TIMES_S[:, None] - BEATS_S) / 0.015) ** 2)).sum(axis=1)


def test_capnobase_marks_count_from_one_in_both_of_its_forms(tmp_path, saved):
    path = tmp_path / "0001_8min.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        file["signal/pleth/y"], file["signal/ecg/y"] = [[1.0, 2, 3]], [[0.0, 1, 0]]
        file["param/samplingrate/pleth"] = [[100.0]]
        file["labels/ecg/peak/x"], file["labels/co2/artif/x"] = [[1], [101]], [[201], [301]]
        file["labels/pleth/artif/x"] = [0, 0]
        file["labels/pleth/artif/x"].attrs["MATLAB_empty"] = 1
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    saved('"samplingrate_pleth","case_id"\n100,"0001_8min"\n', "0001_8min_param.csv")
    saved(
        '"pleth_artif_x","ecg_peak_x","co2_artif_x"\n"", 1 101, 201 301\n', "0001_8min_labels.csv"
    )
    signals = saved('"co2_y","pleth_y","ecg_y"\n0,1,0\n0,2,1\n0,3,0\n', "0001_8min_signal.csv")
    for recording in map(read_recording, (path, signals)):
        assert (recording.name, recording.rate_hz) == ("0001_8min", 100)
        assert (recording.ppg.tolist(), recording.ecg.tolist()) == ([1, 2, 3], [0, 1, 0])
        assert recording.labels.beats_s.tolist() == [0, 1]
        assert recording.labels.artefacts_s.tolist() == [[2, 3]]


def test_bidmc_has_a_reference_only_where_its_sources_agree(saved):
    text = table("Time [s], II, PLETH, RESP", TIMES_S.round(3), ECG, PULSE, PULSE)
    path = saved(text, "bidmc_01_Signals.csv")
    saved(table("Time [s], HR", range(20), ["NaN", *[75] * 9, *[80] * 10]), "bidmc_01_Numerics.csv")
    first, second = [0, 500, 1000, 1250, 1500, 1750, 2000], [0, 480, 960, 1300, 1800, 2300, "NaN"]
    header = "breaths ann1 [signal sample no], breaths ann2 [signal sample no]"
    saved(table(header, first, second), "bidmc_01_Breaths.csv")
    labels = read_recording(path).labels
    assert labels.heart_rate_bpm(0, 10) == pytest.approx(75)
    assert labels.respiration_per_min(0, 10) == pytest.approx((15 + 15.625) / 2)
    assert np.isnan([labels.heart_rate_bpm(10, 20), labels.respiration_per_min(10, 20)]).all()


@pytest.mark.parametrize(
    ("name", "truth", "rows"),
    [("DATA_01_TYPE01", "DATA_01_TYPE01_BPMtrace", 6), ("TEST_S01_T01", "True_S01_T01", 5)],
)
def test_spc_2015(tmp_path, name, truth, rows):
    savemat(tmp_path / f"{name}.mat", {"sig": np.outer(range(6 - rows, 6), np.ones(1250))})
    savemat(tmp_path / f"{truth}.mat", {"BPM0": [[70.0], [90.0]]})
    recording = read_recording(tmp_path / f"{name}.mat")
    assert [recording.ppg[0], recording.ppg2[0], *recording.acc_g[0]] == [1, 2, 3, 4, 5]
    assert (recording.duration_s, recording.labels.heart_rate_bpm(2, 10)) == (10, 90)
    with pytest.raises(InputError, match="no matrix sig"):
        read_recording(tmp_path / f"{truth}.mat")


@pytest.mark.filterwarnings("ignore::DeprecationWarning:wfdb")
@pytest.mark.parametrize("suffix", [".hea", ".dat"])
def test_wfdb(tmp_path, suffix):
    signals = np.column_stack([ECG, PULSE])
    folder = str(tmp_path)
    wfdb.wrsamp(
        "a", 125, ["mV", "NU"], ["II,", "PLETH,"], signals, fmt=["16"] * 2, write_dir=folder
    )
    recording = read_recording(tmp_path / f"a{suffix}")
    assert (recording.rate_hz, recording.ppg) == (125, pytest.approx(PULSE, abs=1e-3))
    assert recording.labels.beats_s == pytest.approx(BEATS_S, abs=0.01)
    wfdb.wrann("a", "atr", np.array([125, 200, 250]), ["N", "+", "V"], write_dir=folder)
    assert read_recording(tmp_path / f"a{suffix}").labels.beats_s.tolist() == [1, 2]
    (tmp_path / "a.dat").write_bytes(b"\1\0" * 50)
    with pytest.raises(InputError, match="not a readable WFDB record"):
        read_recording(tmp_path / f"a{suffix}")


@pytest.mark.filterwarnings("ignore::DeprecationWarning:wfdb")
def test_wfdb_segments_that_lack_the_pulse_are_gaps(tmp_path, saved):
    for name, signal, samples in (("a_1", "II", ECG), ("a_2", "PLETH", PULSE)):
        wfdb.wrsamp(
            name, 125, ["NU"], [signal], samples[:, None], fmt=["16"], write_dir=str(tmp_path)
        )
    layout = "".join(f"~ 0 1/NU 16 0 0 0 0 {signal}\n" for signal in ("II", "PLETH"))
    saved(f"a_layout 2 125 0\n{layout}", "a_layout.hea")
    path = saved("a/4 2 125 5100\na_layout 0\n~ 100\na_1 2500\na_2 2500\n", "a.hea")
    ppg = read_recording(path).ppg
    assert np.isnan(ppg[:2600]).all()
    assert ppg[2600:] == pytest.approx(PULSE, abs=1e-3)


@pytest.mark.parametrize(
    ("file", "signal"), [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)]
)
def test_edf_with_a_rate_for_each_signal(tmp_path, file, signal):
    path = tmp_path / "night.rec"
    file([signal(ECG, 125, label="ECG II"), signal(PULSE[::5], 25, label="Pleth")]).write(path)
    recording = read_recording(path)
    assert (recording.rate_hz, recording.ppg) == (25, pytest.approx(PULSE[::5], abs=1e-3))
    assert recording.labels.beats_s == pytest.approx(BEATS_S, abs=0.01)
    assert read_recording(path, ReadOptions(column="ecg ii")).rate_hz == 125


@pytest.mark.parametrize("head", [b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file"])
def test_a_damaged_matlab_file_is_refused(saved, head):
    with pytest.raises(InputError, match="not a readable MATLAB file"):
        read_recording(saved(head + bytes(200)))


@pytest.mark.parametrize(
    ("file", "rate_hz", "samples", "bpm"),
    [
        ("capnobase/0009_8min.mat", 300, 144001, 101.7),
        ("capnobase-csv/0009_8min_signal.csv", 300, 144001, 101.7),
        ("bidmc/bidmc_01_Signals.csv", 125, 60001, 91),
        ("spc2015/DATA_01_TYPE01.mat", 125, 37937, 133.4),
    ],
)
def test_the_public_recordings(data_dir, file, rate_hz, samples, bpm):
    recording = read_recording(data_dir / file)
    assert (recording.rate_hz, len(recording.ppg)) == (rate_hz, samples)
    assert recording.labels.heart_rate_bpm(0, recording.duration_s) == pytest.approx(bpm, abs=1)


@pytest.mark.filterwarnings("ignore::DeprecationWarning:wfdb")
@pytest.mark.parametrize("name", ["a.hea", "a.edf"])
def test_lossless_keeps_the_counts_that_the_file_stores(cli, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    counts = np.round(1000 * PULSE).astype(np.int16)
    scale = {"fmt": ["16"], "adc_gain": [7.0], "baseline": [3]}
    wfdb.wrsamp("a", 125, ["NU"], ["PLETH"], d_signal=counts[:, None], **scale)
    signal = edfio.EdfSignal.from_digital(counts, 125, label="Pleth", physical_range=(-1, 1))
    edfio.Edf([signal]).write("a.edf")
    assert cli("compress", name, "--codec", "lossless", "-o", "a.ppgz")[0] == 0
    assert cli("expand", "a.ppgz", "-o", "back.csv")[0] == 0
    assert read_recording("back.csv").ppg.tolist() == counts.tolist()
