"""Semi-Lagrangian transport on a Gaussian grid, and the dynamical core built on it."""
