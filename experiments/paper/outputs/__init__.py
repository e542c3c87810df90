"""The tables and the figure that only this paper needs."""
