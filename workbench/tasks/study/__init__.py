"""Many analyses of one case: sweeps, design searches, and the folder that lets them resume."""
