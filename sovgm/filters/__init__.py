"""The Volterra expansion, the weight rules, and the recursion on each back end."""
