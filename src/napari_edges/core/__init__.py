"""What every part shares: axes, operators, values, errors, units, progress and memory."""
