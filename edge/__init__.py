"""The application: config, the native loop, its states, the console, the log and the command line."""
