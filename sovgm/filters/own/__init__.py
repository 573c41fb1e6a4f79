"""Users' algorithms: the decorators, and an adapter for each form that they take."""
