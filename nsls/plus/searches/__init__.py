"""The four searches of NSLS+. Each yields the points that it wants, and is sent their values."""
