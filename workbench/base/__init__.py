"""What every floor uses: errors, text, formulas and quantities."""
