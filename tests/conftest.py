import pytest

from gpdesign.cli import main


@pytest.fixture
def run(capsys):
    """Runs the command, and gives its exit code, output and errors."""

    def run_command(*arguments):
        code = main([str(argument) for argument in arguments])
        return code, *capsys.readouterr()

    return run_command
