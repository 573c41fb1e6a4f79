"""Every built-in input and noise. A new file here is found by itself."""
