"""Many hunts at once: sweeps over grids of settings, and the check of the paper's claims."""
