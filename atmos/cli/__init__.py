"""The `atmos` command."""
