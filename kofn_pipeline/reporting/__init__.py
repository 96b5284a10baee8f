"""Terminal tables, files for other programs, plots and HTML pages."""
