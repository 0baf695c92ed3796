import re
import shlex

import pytest

from ppg_rig.cli import COMMANDS, main, parser_for


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_that_the_command_accepts(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    _, *after = re.split(r"(?m)^examples?:$", capsys.readouterr().out.replace("\\\n", ""))
    examples = re.findall(rf"(?m)^ +ppg-rig ({command}\b[^&|>\n]*)", "".join(after))
    assert examples
    for example in examples:
        parser_for([command]).parse_args(shlex.split(example, comments=True))


def test_no_command_shows_the_commands_and_a_misspelt_one_the_nearest(cli):
    code, _, err = cli()
    assert (code, all(command in err for command in COMMANDS)) == (2, True)
    assert cli("analyze") == (2, "", "ppg-rig: 'analyze' is no command: did you mean analyse?\n")
