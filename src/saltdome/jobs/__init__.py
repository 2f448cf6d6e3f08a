"""One function for each command: settings in, an outcome out. Flows and --no-track both call these."""
