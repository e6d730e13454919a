"""The Lin-Rood finite-volume core."""
