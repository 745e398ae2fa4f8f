"""The command line: one command a file. Each parses, calls the library and prints."""
