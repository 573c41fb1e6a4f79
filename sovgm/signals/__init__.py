"""Plants, inputs and noise, and the random streams that they draw from."""
