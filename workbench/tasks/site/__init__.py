"""From soundings to the random field of a soil's undrained strength."""
