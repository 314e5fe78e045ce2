"""Terminal tables, plots and the replay page."""
