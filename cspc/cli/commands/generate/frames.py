"""`cspc generate frames`."""

from cspc.cli.commands import _options as option
from cspc.cli.commands.generate import _classic as classic


def command(output: option.Output = None) -> None:
    """Freuder and Sabin's configuration of three frames."""
    from cspc.models.classic import frames

    classic.write(frames(), output)
