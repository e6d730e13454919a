"""`python -m atmos.cli`, which is how ranks are started."""

from atmos.cli.main import main

main(prog_name="atmos")
