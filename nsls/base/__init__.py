"""What everything uses: errors and checks, arrays, labels and safe files."""
