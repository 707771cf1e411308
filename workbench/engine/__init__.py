"""g on cores and clusters, with the journal that lets a run resume."""
