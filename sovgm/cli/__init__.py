"""Arguments in, one call, results out. Commands import their work late, so --help is quick."""
