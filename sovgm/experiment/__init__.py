"""What is simulated and measured. `scheduling` decides where it runs."""
