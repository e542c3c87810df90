"""What every algorithm runs on."""
