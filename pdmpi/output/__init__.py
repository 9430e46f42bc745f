"""What a run reports: readings, fields, files and results."""
