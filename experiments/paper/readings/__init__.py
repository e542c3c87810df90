"""The study as described and as the authors ran it, and what each difference does to a mean."""
