"""Sources of labelled recordings."""
