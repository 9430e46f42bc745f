"""Where loads and pins meet the nodes."""
