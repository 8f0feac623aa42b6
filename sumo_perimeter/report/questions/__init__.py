"""The validation questions, one to a file. Each is asked of groups of runs."""
