"""The `klarsignal` command."""


def main() -> None:
    from klarsignal.cli.app import main as run

    run()
