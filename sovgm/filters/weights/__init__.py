"""The weight rho(e) that a sample gets, and its running scale."""
