"""What every layer of the application shares."""
