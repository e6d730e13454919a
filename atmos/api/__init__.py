"""The Python interface. Users import it from `atmos` itself."""
