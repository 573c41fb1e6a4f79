"""Tables and drawing, which the results of `experiments` and of `fits` share."""
