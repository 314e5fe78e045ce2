"""IBM Quantum devices, and rehearsals on snapshots of their calibration."""
