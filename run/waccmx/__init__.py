"""What the experiments with WACCM-X share."""
