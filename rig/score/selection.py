"""Which methods and codecs score a run, and what run.json says of them."""

from collections.abc import Sequence
from pathlib import Path

from ppg_rig.codecs.table import codecs
from ppg_rig.config.device_file import Device
from ppg_rig.config.sweep_file import NO_CODEC, RAW_CODEC
from ppg_rig.core.binding import CORE_DIR
from ppg_rig.core.build import compiler_identity, files_digest, files_in, host_compiler
from ppg_rig.core.team import TeamMethod, methods_with
from ppg_rig.errors import InputError
from ppg_rig.score.rows import Scorer
from ppg_rig.store.folder import Record


def choose_scorer(
    method_names: Sequence[str],
    codec_names: Sequence[str],
    cores: Sequence[Path],
    device: Device,
    place: str = "",
) -> Scorer:
    """A team's own methods are scored without being named."""
    known = methods_with(cores)
    _check_names(f"{place}methods", method_names, list(known))
    _check_names(f"{place}codecs", codec_names, [NO_CODEC, RAW_CODEC, *codecs()])
    own = [name for name, method in known.items() if isinstance(method, TeamMethod)]
    return Scorer({name: known[name] for name in [*method_names, *own]}, list(codec_names), device)


def scoring_record(scorer: Scorer) -> Record:
    return {
        "methods": list(scorer.methods),
        "codecs": list(scorer.codecs),
        "core_sha256": _core_digest(scorer),
        "compiler": compiler_identity(host_compiler()),
        "cost": scorer.costs.record,
        "device": scorer.device.record(),
    }


def _core_digest(scorer: Scorer) -> str:
    """A team's own C counts too, or a change to it would pass for the same revision."""
    files = files_in([CORE_DIR], "*.[ch]")
    for method in scorer.methods.values():
        if isinstance(method, TeamMethod):
            files += [*method.code.sources, *files_in([method.code.folder], "*.h")]
    return files_digest(list(dict.fromkeys(files)))


def _check_names(key: str, names: Sequence[str], known: Sequence[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{key} must be among {', '.join(known)}, not {name!r}")
