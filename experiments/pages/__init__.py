"""The files and pages of any study."""
