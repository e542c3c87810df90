"""A table apart from any format, and the formats that it is written in."""
