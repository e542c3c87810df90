"""What everything uses: errors and checks, kernel decorators, and safe files."""
