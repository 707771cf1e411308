"""The report and the files of realisations."""
