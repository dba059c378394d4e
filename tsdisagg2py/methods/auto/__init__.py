"""`auto`, the recommended estimate."""
