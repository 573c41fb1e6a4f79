"""The regressor: its terms, fixed kernels over them, filter banks and feedback."""
