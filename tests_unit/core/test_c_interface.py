"""What docs/c-interface.md tells a firmware team holds."""

import re

import pytest

from ppg_rig.core import build
from ppg_rig.core.binding import CORE_DIR, methods
from ppg_rig.errors import InputError
from support.docs import ROOT

PAGE = (ROOT / "docs/c-interface.md").read_text("utf-8")
# A row of the page's table of files -> the names in it.
ROWS = {
    method: re.findall(r"`(\w+)`", files)
    for method, files in re.findall(r"^\| (every method|`\w+`) \| (.*`ppg_\w+`.*) \|$", PAGE, re.M)
}


def files_of(row):
    """A name without the prefix stands for that method's row."""
    groups = ([name] if name.startswith("ppg_") else files_of(f"`{name}`") for name in ROWS[row])
    return [name for group in groups for name in group]


def link_alone(method, program):
    compiler = build.host_compiler()
    sources = [
        CORE_DIR / f"{name}.c" for name in files_of("every method") + files_of(f"`{method}`")
    ]
    objects = build.compile_objects(compiler, build.FLAGS, sources, [CORE_DIR])
    output = program.with_suffix(".out")
    inputs = [str(path) for path in (program, *objects)]
    build.run_compiler([*compiler, *build.FLAGS, f"-I{CORE_DIR}", *inputs, "-lm", f"-o{output}"])
    return output


@pytest.mark.parametrize("method", [name for name in methods() if ":" not in name])
def test_a_method_links_from_the_files_that_the_page_names(tmp_path, method):
    program = tmp_path / "main.c"
    program.write_text(
        f'#include "ppg_core.h"\nextern const ppg_method ppg_{method};\n'
        f"int main(void) {{ return ppg_{method}.name == NULL; }}\n"
    )
    assert link_alone(method, program).exists()


def test_the_example_finds_a_pulse_in_raw_counts(tmp_path):
    program = tmp_path / "main.c"
    program.write_text(
        re.search(r"```c\n(.*?)```", PAGE, re.DOTALL)[1]
        + """
        #include <math.h>
        #include <stdio.h>
        void show(float bpm) { printf("%.0f ", bpm); }
        int main(void) {
            float counts[720];
            for (int i = 0; i < 720; i++) counts[i] = roundf(4e5f + 400 * sinf(0.9425f * i));
            if (start()) on_samples(counts, 720);
        }
        """
    )
    assert build.run_compiler([str(link_alone("spectral", program))]) == "72 72 "


def test_a_build_that_would_ignore_nan_is_refused():
    with pytest.raises(InputError, match="without -ffast-math"):
        build.run_compiler(
            [*build.host_compiler(), "-ffast-math", "-E", str(CORE_DIR / "ppg_dsp.c")]
        )
