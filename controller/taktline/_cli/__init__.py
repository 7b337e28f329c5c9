"""The command line. Results go to stdout, and logs and progress to stderr."""
