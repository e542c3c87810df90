"""All that knows the NSLS paper. Only the command line imports it."""
