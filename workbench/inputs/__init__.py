"""Users' files as checked values: cases, tables, soundings and places."""
