"""The door for users' code: loading it, registering it, calling it and reporting its errors."""
