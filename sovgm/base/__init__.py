"""What every layer shares: errors, names, numbers, text and safe writing."""
