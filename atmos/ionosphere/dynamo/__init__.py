"""The wind dynamo: the electric field that keeps the ionosphere's currents closed."""
